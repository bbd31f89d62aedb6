#include "experiments/training.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/error.h"
#include "daemon/observe/disk_ratings.h"
#include "planner/plan/plan.h"

namespace bacos::experiments {
namespace {

// Imported rows hold weights as rounded decimals.
bool row_answers(const planner::TrainingRow& row, const planner::Experiment& experiment) {
  return row.clients == experiment.clients && row.read_percent == experiment.read_percent &&
         std::ranges::equal(row.weights, experiment.weights, [](const auto& a, const auto& b) {
           return a.first == b.first && std::abs(a.second - b.second) < 1e-6;
         });
}

planner::Disks classified_disks(const daemon::Config& config, const daemon::Store& store,
                                const ring::Ring& ring) {
  planner::Disks disks =
      daemon::DiskRatings(store.measurements(), config.classify.classes).disks_of(ring);
  for (const auto& device : ring.devices) {
    if (!device) continue;
    if (!disks[device->id].class_name.empty()) continue;
    if (device->weight > 0) {
      throw Refusal(fmt::format("{} has no class yet; run `bacos classify --config {}`",
                                daemon::key_of(*device).text(), config.file.string()));
    }
    disks.erase(device->id);
  }
  if (planner::classes_slowest_first(disks).size() < 2) {
    throw Refusal("all disks are of one class, so there are no weights to learn");
  }
  return disks;
}

}  // namespace

void require_same_classes(const std::vector<planner::TrainingRow>& stored,
                          const planner::ClassWeights& weights) {
  const auto same_name = [](const auto& a, const auto& b) { return a.first == b.first; };
  if (!stored.empty() && !std::ranges::equal(stored.front().weights, weights, same_name)) {
    throw Refusal(
        "the stored rows are for other classes: --export saves them, --restart drops them");
  }
}

Training::Training(const daemon::Config& config, daemon::Store& store, daemon::Cluster& cluster,
                   TrainingOptions options)
    : config_(config),
      store_(store),
      options_(std::move(options)),
      rings_(config, cluster, options_.policy),
      disks_(classified_disks(config, store, rings_.original())),
      grid_(planner::experiment_grid(planner::classes_slowest_first(disks_), options_.grid)) {
  require_no_rollout(store);
  if (!options_.restart) measured_ = store.training_rows(options_.policy);
  require_same_classes(measured_, grid_.front().weights);
  if (options_.guided) {
    planner::Conditions conditions;
    conditions.disks = disks_;
    conditions.workload.object_bytes = static_cast<double>(options_.object_bytes);
    conditions.policy = daemon::planner_policy(config.policy(options_.policy));
    predicted_ =
        planner::predict_rows(rings_.original(), conditions, config.balance.limits, options_.grid);
  }
}

std::vector<planner::Experiment> Training::pending() const {
  std::vector<planner::Experiment> experiments = grid_;
  std::erase_if(experiments, [&](const planner::Experiment& experiment) {
    return std::ranges::any_of(measured_,
                               [&](const auto& row) { return row_answers(row, experiment); });
  });
  return experiments;
}

std::size_t Training::most_experiments() const {
  if (!options_.guided) return pending().size();
  std::map<std::pair<double, double>, std::size_t> cells;
  for (const auto& experiment : pending()) ++cells[{experiment.clients, experiment.read_percent}];
  std::size_t total = 0;
  for (const auto& [cell, untried] : cells) {
    if (planner::next_guided_experiment(cell.first, cell.second, predicted_, measured_)) {
      total += std::min(untried, planner::kMaxGuidedExperiments);
    }
  }
  return total;
}

std::optional<planner::Experiment> Training::next_experiment() const {
  std::vector<planner::Experiment> candidates;
  if (options_.guided) {
    for (const double clients : options_.grid.clients) {
      for (const double reads : options_.grid.read_percents) {
        if (auto next = planner::next_guided_experiment(clients, reads, predicted_, measured_)) {
          candidates.push_back(std::move(*next));
        }
      }
    }
  } else {
    candidates = pending();
  }
  if (candidates.empty()) return std::nullopt;
  // Staying on the installed ring saves writing an object set.
  const auto same =
      std::ranges::find(candidates, installed_weights_, &planner::Experiment::weights);
  return same == candidates.end() ? candidates.front() : *same;
}

TrainingResult Training::run(swift::LoadTarget target, const TrainingHooks& hooks) {
  TrainingResult result;
  if (!next_experiment()) {
    rings_.lend(0, [] {});  // an earlier run may have died after its last row
    return result;
  }
  target.policy = config_.policy(options_.policy).storage.name;
  swift::LoadGenerator load(
      std::move(target),
      {.acknowledged = [this](const swift::LoadObject& object) { written_.push_back(object); },
       .progress = [&](double fraction) { hooks.progress(measuring_ ? fraction : 0); },
       .should_stop = hooks.should_stop});
  load.create_container();
  rings_.lend(pending().size(), [&] {
    if (options_.restart) store_.clear_training_rows(options_.policy);
    run_experiments(load, hooks, result);
  });
  result.interrupted = next_experiment().has_value();
  return result;
}

void Training::run_experiments(swift::LoadGenerator& load, const TrainingHooks& hooks,
                               TrainingResult& result) {
  for (auto next = next_experiment(); next && !hooks.should_stop(); next = next_experiment()) {
    hooks.starting(result.rows.size(), result.rows.size() + most_experiments(), *next);
    if (next->weights != installed_weights_) prepare(next->weights, load, hooks);
    const auto row = measure(*next, load, hooks);
    if (!row) return;
    rings_.require_undisturbed();
    store_.save_training_rows(options_.policy, {*row});
    measured_.push_back(*row);
    result.rows.push_back(*row);
    if (row->error_rate > 0 && next_experiment())
      pause_experiments(kErrorLimitingSeconds, hooks.should_stop);
  }
  discard_objects(load);
}

void Training::prepare(const planner::ClassWeights& weights, swift::LoadGenerator& load,
                       const TrainingHooks& hooks) {
  discard_objects(load);  // while the ring can still find them
  rings_.install(
      planner::with_class_weights(rings_.original(), disks_, weights, config_.balance.limits));
  installed_weights_ = weights;
  pause_experiments(config_.rollout.ring_reload_seconds, hooks.should_stop);
  write_object_set(load, config_, rings_.original(), options_);
  object_set_ = written_;
}

std::optional<planner::TrainingRow> Training::measure(const planner::Experiment& experiment,
                                                      swift::LoadGenerator& load,
                                                      const TrainingHooks& hooks) {
  if (hooks.should_stop()) return std::nullopt;
  measuring_ = true;
  const swift::LoadResult result = load.run({.clients = static_cast<int>(experiment.clients),
                                             .read_percent = experiment.read_percent,
                                             .object_bytes = options_.object_bytes,
                                             .warm_up_s = options_.warm_up_s,
                                             .duration_s = options_.duration_s},
                                            object_set_);
  measuring_ = false;
  if (result.interrupted) return std::nullopt;
  require_some_success(result);
  return planner::TrainingRow{experiment.clients, experiment.read_percent, experiment.weights,
                              result.all().mean_ms(), result.error_rate()};
}

void Training::discard_objects(swift::LoadGenerator& load) {
  if (!options_.keep_objects) delete_object_set(load, written_);
  written_.clear();
}

}  // namespace bacos::experiments
