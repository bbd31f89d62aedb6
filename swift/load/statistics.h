// Response times, summarised in constant memory.
#pragma once

#include <cstdint>
#include <map>

namespace bacos::swift {

class ResponseTimes {
 public:
  void add(double seconds);
  void add(const ResponseTimes& other);

  [[nodiscard]] std::uint64_t count() const { return count_; }
  // Both are 0 without samples. The mean is exact, a percentile within 1%.
  [[nodiscard]] double mean_ms() const;
  [[nodiscard]] double percentile_ms(double percent) const;

 private:
  std::map<int, std::uint64_t> buckets_;
  std::uint64_t count_ = 0;
  double total_s_ = 0;
};

struct RequestFigures {
  ResponseTimes whole;  // of those that succeeded
  ResponseTimes first_byte;
  std::uint64_t errors = 0;
  // Successes that ended within the measured time. In an open loop that Swift cannot keep up with,
  // these are fewer than those that were due in it.
  std::uint64_t answered = 0;

  void add(const RequestFigures& other);
};

}  // namespace bacos::swift
