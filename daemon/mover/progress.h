// How far a rollout's copying has come, and how long the rest will take.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace bacos::daemon {

struct CopyProgress {
  std::size_t partitions_done = 0;  // whose arrival has been verified
  std::size_t partitions_total = 0;
  double replica_bytes = 0;  // the mean
  std::optional<double> partitions_per_second;
  std::size_t copies_running = 0;
  bool paused = false;

  std::optional<double> seconds_left() const;
};

// The rate over the later half of the time so far, and at most over an hour: steady, and yet free
// of the slow start.
class CopyRate {
 public:
  // Time counts only while `is_working`. A new rollout starts afresh.
  void note(std::int64_t rollout, std::size_t done, double steady_s, bool is_working);
  std::optional<double> per_second() const;

 private:
  struct Mark {
    double worked_seconds = 0;
    double done = 0;
  };

  std::int64_t rollout_ = 0;
  double noted_s_ = 0;
  Mark now_;
  std::vector<Mark> marks_;  // few, since the memory is copied for every decision
};

}  // namespace bacos::daemon
