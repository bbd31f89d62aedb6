// Which experiments to run, and the matrix without any.
#pragma once

#include <cstddef>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/matrix/matrix.h"
#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

// The defaults are the published grid.
struct Grid {
  std::vector<double> clients = {10, 50, 100, 150, 200, 250};
  std::vector<double> read_percents = {50, 80};
  double weight_step = 0.05;
};

struct Experiment {
  double clients = 0;
  double read_percent = 0;
  ClassWeights weights;

  bool operator==(const Experiment&) const = default;
};

inline constexpr std::size_t kMaxGuidedExperiments = 12;

std::vector<std::string> classes_slowest_first(const Disks& disks);

// Every split of 1 into positive multiples of `step` with no slower class above a faster one.
// Throws InputError if the step does not divide 1, or gives no split or over 10,000.
std::vector<ClassWeights> weight_grid(const std::vector<std::string>& slowest_first, double step);

// Experiments that share weights, and so a ring, stand together.
std::vector<Experiment> experiment_grid(const std::vector<std::string>& slowest_first,
                                        const Grid& grid);

// The rows that the model expects of the grid, without read steering, each on the ring of
// with_class_weights(). build_matrix() of them is the matrix with no training.
std::vector<TrainingRow> predict_rows(const ring::Builder& builder, const Conditions& conditions,
                                      const Limits& limits, const Grid& grid,
                                      const std::stop_token& stop = {});

// The next experiment of one cell, given the rows of predict_rows() and those measured so far (rows
// of other cells are ignored). Nothing once no untried weights promise a gain, or after
// kMaxGuidedExperiments.
std::optional<Experiment> next_guided_experiment(double clients, double read_percent,
                                                 const std::vector<TrainingRow>& predicted,
                                                 const std::vector<TrainingRow>& measured);

}  // namespace bacos::planner
