// An evaluation's finished runs, kept in a file so that an interrupted one can go on.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"
#include "experiments/evaluation_design.h"

namespace bacos::experiments {

struct EvaluationMeasure {
  std::string_view key;
  std::string_view label;
  bool more_is_better = false;
};

inline constexpr std::array<EvaluationMeasure, 8> kEvaluationMeasures{{
    {"requests_per_second", "requests a second", true},
    {"reads_per_second", "reads a second", true},
    {"writes_per_second", "writes a second", true},
    {"read_mean_ms", "mean read, ms"},
    {"read_p99_ms", "p99 read, ms"},
    {"write_mean_ms", "mean write, ms"},
    {"write_p99_ms", "p99 write, ms"},
    {"error_percent", "errors, %"},
}};

// By key. Without a read, or without a write, their response times are left out.
std::map<std::string, double> measures_of(const swift::LoadResult& result);

struct EvaluationRun {
  int round = 0;
  EvaluationLoad workload;
  std::string configuration;
  double measured_from_s = 0;  // Unix time, for laying the run beside the cluster's own graphs
  std::map<std::string, double> measures;
  std::map<std::string, std::uint64_t> failures;  // cause to count, the warm-up's included
};

// A block is one round of one workload: a run of each configuration, back to back.
class EvaluationRuns {
 public:
  // Reads the file, if there is one. Throws InputError if it is no file of runs, and Refusal if its
  // runs had other conditions, unless `restart` drops them. The design must outlive this.
  EvaluationRuns(Path file, const EvaluationDesign& design, const ring::Ring& original,
                 bool restart);

  const std::vector<EvaluationRun>& all() const { return runs_; }
  // In the order of the configurations. Empty unless the block is complete.
  std::vector<const EvaluationRun*> block(const EvaluationLoad& workload, int round) const;

  // Runs are paired only with those made beside them, so a block that was cut short starts again.
  void forget_block(const EvaluationLoad& workload, int round);
  void add(EvaluationRun run);  // and saves
  void save() const;

 private:
  Path file_;
  const EvaluationDesign& design_;
  std::string conditions_;  // a digest of all that must be equal for runs to be pooled
  std::vector<EvaluationRun> runs_;
};

}  // namespace bacos::experiments
