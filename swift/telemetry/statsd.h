// Counts object requests from the StatsD metrics of Swift's proxy.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string_view>

#include "classifier/workload.h"

namespace bacos::swift {

// The metrics of one proxy. Swift reports each request under up to three names: per policy,
// labelled (in any of its four styles) and plain. Only one of them counts, and none
// whose prefix or user label marks it as a subrequest. Not thread-safe.
class StatsdTally {
 public:
  // One or more lines. Metrics of other kinds are counted as lines and otherwise ignored.
  void add_datagram(std::string_view datagram);

  // What arrived since the last call.
  classifier::TrafficTotals drain();

  // In order of preference.
  enum class Naming : std::uint8_t { kPerPolicy, kLabelled, kPlain };

 private:
  bool add_line(std::string_view line);
  void choose_naming();
  classifier::TrafficTotals& totals(Naming naming) {
    return by_naming_.at(static_cast<std::size_t>(naming));
  }

  std::array<classifier::TrafficTotals, 3> by_naming_;
  Naming naming_ = Naming::kPlain;
  int labelled_lines_in_a_row_ = 0;  // since the last per-policy line
  std::uint64_t lines_ = 0;
  std::uint64_t unreadable_lines_ = 0;
};

}  // namespace bacos::swift
