// Runs the published method's experiments on a staging cluster: for each set of class weights, its
// ring, a fresh object set and a measured load.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "daemon/storage/store.h"
#include "experiments/training_objects.h"
#include "experiments/training_rings.h"
#include "planner/matrix/training.h"
#include "swift/load/load.h"

namespace bacos::experiments {

struct TrainingOptions : ExperimentOptions {
  planner::Grid grid;
  bool guided = false;   // only the experiments that the model finds worth running
  bool restart = false;  // forget the stored rows, which otherwise count as done
};

// All are required, and called on the caller's thread.
struct TrainingHooks {
  // Before each experiment. With guidance `total` is a bound, which shrinks.
  std::function<void(std::size_t done, std::size_t total, const planner::Experiment&)> starting;
  std::function<void(double fraction)> progress;  // of the experiment's measured load
  std::function<bool()> should_stop;
};

struct TrainingResult {
  std::vector<planner::TrainingRow> rows;  // measured by this run
  bool interrupted = false;
};

// Throws Refusal if the rows weigh other classes, since one matrix cannot hold both.
void require_same_classes(const std::vector<planner::TrainingRow>& stored,
                          const planner::ClassWeights& weights);

// The caller holds the state folder's lock. The config, store and cluster must outlive this.
class Training {
 public:
  // Changes nothing. Throws as TrainingRings does, and Refusal during a rollout, for unclassified
  // disks, or with fewer than two classes.
  Training(const daemon::Config& config, daemon::Store& store, daemon::Cluster& cluster,
           TrainingOptions options);

  // The grid's experiments that have no row yet.
  std::vector<planner::Experiment> pending() const;
  // How many of them run() may still make.
  std::size_t most_experiments() const;

  // Stores each row as it is measured. However it ends, it restores the original ring, or throws
  // an Error that says how to.
  TrainingResult run(swift::LoadTarget target, const TrainingHooks& hooks);

 private:
  std::optional<planner::Experiment> next_experiment() const;
  void run_experiments(swift::LoadGenerator& load, const TrainingHooks& hooks,
                       TrainingResult& result);
  void prepare(const planner::ClassWeights& weights, swift::LoadGenerator& load,
               const TrainingHooks& hooks);
  std::optional<planner::TrainingRow> measure(const planner::Experiment& experiment,
                                              swift::LoadGenerator& load,
                                              const TrainingHooks& hooks);
  void discard_objects(swift::LoadGenerator& load);

  const daemon::Config& config_;
  daemon::Store& store_;
  TrainingOptions options_;
  TrainingRings rings_;
  planner::Disks disks_;
  std::vector<planner::Experiment> grid_;
  std::vector<planner::TrainingRow> measured_;
  std::vector<planner::TrainingRow> predicted_;  // only with guidance
  planner::ClassWeights installed_weights_;
  std::vector<swift::LoadObject> object_set_;  // what the experiments on this ring read
  std::vector<swift::LoadObject> written_;     // on this ring, the set included
  bool measuring_ = false;
};

}  // namespace bacos::experiments
