// Runs configurations in turn on a staging cluster. Each ring has an object set of its own, so
// going from one to the next moves no data.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "experiments/evaluation_runs.h"
#include "experiments/training_rings.h"

namespace bacos::experiments {

// Both are required, and called on the caller's thread.
struct EvaluationHooks {
  std::function<void(double runs_done, const std::string& doing)> progress;
  std::function<bool()> should_stop;
};

// The caller holds the state folder's lock. All arguments must outlive this.
class Evaluation {
 public:
  // Changes nothing. Throws InputError for a ring that is not of this cluster, and Refusal for read
  // weights that cannot be delivered.
  Evaluation(const daemon::Config& config, TrainingRings& rings, const EvaluationDesign& design,
             EvaluationRuns& runs);

  std::size_t pending_runs() const;

  // Saves each run as it ends. However it ends, it restores the original ring, or throws an Error
  // that says how to.
  void run(swift::LoadTarget target, const EvaluationHooks& hooks);

 private:
  struct ObjectSet {
    const ring::Ring* ring = nullptr;
    std::vector<swift::LoadObject> to_read;
    std::vector<swift::LoadObject> written;  // those to read, and all that the runs added
  };

  void write_sets();
  void run_block(const EvaluationLoad& workload, int round);
  void delete_sets();
  // True if the ring had to be changed.
  bool install(std::size_t set);
  void switch_to(std::size_t configuration);
  std::optional<EvaluationRun> measure(std::size_t configuration, const EvaluationLoad& workload,
                                       int round);
  swift::LoadGenerator generator(ObjectSet& set, const std::string& storage_url,
                                 std::function<void(double)> progress = {}) const;

  const daemon::Config& config_;
  TrainingRings& rings_;
  const EvaluationDesign& design_;
  EvaluationRuns& runs_;
  std::vector<ObjectSet> sets_;
  std::vector<std::size_t> set_of_;  // by configuration
  std::optional<std::size_t> installed_set_;
  std::string installed_weights_;
  swift::LoadTarget target_;
  EvaluationHooks hooks_;
  double runs_done_ = 0;
  bool last_run_failed_ = false;
};

}  // namespace bacos::experiments
