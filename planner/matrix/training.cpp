#include "planner/matrix/training.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/error.h"
#include "base/stop.h"
#include "planner/model/model.h"
#include "planner/plan/plan.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kMostSplits = 10'000;
// The model may be wrong by this much, as a log ratio, per unit of distance from the best so far.
constexpr double kDoubtPerDistance = 2;
constexpr double kPromisingGain = 0.02;

// Appends every way to finish `steps` with `left` more, never descending.
void extend_splits(std::vector<int>& steps, int left, std::size_t classes,
                   std::vector<std::vector<int>>& splits) {
  const int least = steps.empty() ? 1 : steps.back();
  const auto open = static_cast<int>(classes - steps.size());
  if (open == 0) splits.push_back(steps);
  for (int next = open == 1 ? std::max(least, left) : least;
       open > 0 && next * open <= left && splits.size() <= kMostSplits; ++next) {
    steps.push_back(next);
    extend_splits(steps, left - next, classes, splits);
    steps.pop_back();
  }
}

// The most that any class's weight, and so its load, falls: as a log ratio.
double largest_relief(const ClassWeights& from, const ClassWeights& to) {
  constexpr double kNoWeight = 1e-3;
  double relief = 0;
  for (const auto& [name, weight] : from) {
    const double then = to.contains(name) ? to.at(name) : 0;
    relief = std::max(relief, std::log((weight + kNoWeight) / (then + kNoWeight)));
  }
  return relief;
}

double weight_distance(const ClassWeights& one, const ClassWeights& other) {
  return std::max(largest_relief(one, other), largest_relief(other, one));
}

// Errors count against a row as they do in the cost function: up to twice the time.
double log_time(const TrainingRow& row) {
  return std::log(row.response_ms * (1 + row.error_rate));
}

std::vector<TrainingRow> rows_of_cell(std::vector<TrainingRow> rows, double clients,
                                      double read_percent) {
  std::erase_if(rows, [&](const TrainingRow& row) {
    return row.clients != clients || row.read_percent != read_percent;
  });
  return rows;
}

}  // namespace

std::vector<std::string> classes_slowest_first(const Disks& disks) {
  std::map<std::string, std::pair<double, int>> sums;
  for (const auto& [id, disk] : disks) {
    sums[disk.class_name].first += disk.read_iops + disk.write_iops;
    ++sums[disk.class_name].second;
  }
  std::vector<std::string> names;
  names.reserve(sums.size());
  for (const auto& [name, sum] : sums) names.push_back(name);
  std::ranges::stable_sort(names, {}, [&](const std::string& name) {
    return sums.at(name).first / sums.at(name).second;
  });
  return names;
}

std::vector<ClassWeights> weight_grid(const std::vector<std::string>& slowest_first, double step) {
  const double parts = std::round(1 / step);
  if (!(step >= 0.001 && step <= 1) || std::abs(parts * step - 1) > 1e-6) {
    throw InputError(fmt::format("the weight step must divide 1, as 0.05 does; {} does not", step));
  }
  std::vector<int> steps;
  std::vector<std::vector<int>> splits;
  extend_splits(steps, static_cast<int>(parts), slowest_first.size(), splits);
  if (slowest_first.empty() || splits.empty() || splits.size() > kMostSplits) {
    throw InputError(fmt::format("a weight step of {} gives {} classes {} sets of weights", step,
                                 slowest_first.size(),
                                 splits.size() > kMostSplits ? "over 10,000" : "no"));
  }
  std::vector<ClassWeights> grid;
  for (const std::vector<int>& split : splits) {
    ClassWeights& weights = grid.emplace_back();
    for (std::size_t at = 0; at < split.size(); ++at)
      weights[slowest_first[at]] = split[at] / parts;
  }
  return grid;
}

std::vector<Experiment> experiment_grid(const std::vector<std::string>& slowest_first,
                                        const Grid& grid) {
  std::vector<Experiment> experiments;
  for (const ClassWeights& weights : weight_grid(slowest_first, grid.weight_step)) {
    for (const double clients : grid.clients) {
      for (const double reads : grid.read_percents)
        experiments.push_back({clients, reads, weights});
    }
  }
  return experiments;
}

std::vector<TrainingRow> predict_rows(const ring::Builder& builder, const Conditions& conditions,
                                      const Limits& limits, const Grid& grid,
                                      const std::stop_token& stop) {
  std::vector<TrainingRow> rows;
  Conditions trial = conditions;
  ring::Builder ring;
  for (const Experiment& experiment :
       experiment_grid(classes_slowest_first(conditions.disks), grid)) {
    throw_if_stopped(stop);
    if (rows.empty() || rows.back().weights != experiment.weights) {
      ring = with_class_weights(builder, conditions.disks, experiment.weights, limits, stop);
    }
    trial.workload.clients = experiment.clients;
    trial.workload.read_share = experiment.read_percent / 100;
    const Prediction prediction = predict(ring, trial);
    TrainingRow row{experiment.clients, experiment.read_percent, experiment.weights,
                    1000 * prediction.response_seconds};
    for (const auto& [id, load] : prediction.disks)
      row.shares[conditions.disks.at(id).class_name] += load.replica_share;
    rows.push_back(std::move(row));
  }
  return rows;
}

// Starts at the model's best. Time can fall no faster than some class's load does, so each
// experiment rules weights out; of the rest, the model, corrected by its errors nearby, picks one
// near the best.
std::optional<Experiment> next_guided_experiment(double clients, double read_percent,
                                                 const std::vector<TrainingRow>& predicted,
                                                 const std::vector<TrainingRow>& measured) {
  std::vector<TrainingRow> candidates = rows_of_cell(predicted, clients, read_percent);
  for (TrainingRow& candidate : candidates) {
    if (candidate.shares.empty()) candidate.shares = candidate.weights;
  }
  std::vector<TrainingRow> tried = rows_of_cell(measured, clients, read_percent);
  if (candidates.empty() || tried.size() >= kMaxGuidedExperiments) return std::nullopt;
  if (tried.empty()) {
    return Experiment{clients, read_percent, std::ranges::min(candidates, {}, log_time).weights};
  }
  std::vector<double> errors;
  for (TrainingRow& row : tried) {
    const auto same = std::ranges::min_element(candidates, {}, [&](const TrainingRow& candidate) {
      return weight_distance(candidate.weights, row.weights);
    });
    row.shares = same->shares;
    errors.push_back(log_time(row) - log_time(*same));
  }
  const TrainingRow& leader = *std::ranges::min_element(tried, {}, log_time);
  std::optional<Experiment> best;
  double best_score = std::numeric_limits<double>::max();
  for (const TrainingRow& candidate : candidates) {
    bool promising = true;
    double error = 0;
    double trust = 0;
    for (std::size_t at = 0; at < tried.size(); ++at) {
      const double at_best =
          log_time(tried[at]) - largest_relief(tried[at].shares, candidate.shares);
      promising = promising && at_best < log_time(leader) - kPromisingGain;
      const double closeness =
          1 / (1e-12 + std::pow(weight_distance(candidate.shares, tried[at].shares), 2));
      error += closeness * errors[at];
      trust += closeness;
    }
    const double score = log_time(candidate) + error / trust +
                         kDoubtPerDistance * weight_distance(candidate.shares, leader.shares);
    if (promising && score < best_score) {
      best_score = score;
      best = Experiment{clients, read_percent, candidate.weights};
    }
  }
  return best;
}

}  // namespace bacos::planner
