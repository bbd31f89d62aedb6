// One seeded run: an hour of faults and of a busy operator, then calm, in which all must end well.
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace bacos::simulation {

struct TrialResult {
  std::string failure;                         // the rule that was broken; empty if none was
  std::map<std::string, std::int64_t> counts;  // of faults and operations, by name
  double simulated_seconds = 0;
};

TrialResult run_fault_trial(std::uint64_t seed, bool without_arrival_gate = false);

}  // namespace bacos::simulation
