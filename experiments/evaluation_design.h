// What an evaluation compares, under which loads, and in which order.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "experiments/training_objects.h"
#include "ring/ring.h"

namespace bacos::experiments {

inline constexpr std::size_t kMaxConfigurations = 16;

struct EvaluatedConfiguration {
  std::string name;
  Path ring_file;                  // empty: the cluster's own ring
  std::optional<ring::Ring> ring;  // what that file holds
  std::string read_weights;        // the document; empty: reads are not steered
  std::string storage_url;         // empty: the login's
  std::vector<std::string> prepare;
};

// The first is the baseline. Throws InputError with the file, the line and the cause.
std::vector<EvaluatedConfiguration> load_configurations(const Path& file);

struct EvaluationLoad {
  int clients = 0;
  double read_percent = 0;

  bool operator==(const EvaluationLoad&) const = default;
};

struct EvaluationDesign : ExperimentOptions {
  std::vector<EvaluatedConfiguration> configurations;
  std::vector<EvaluationLoad> workloads;
  int rounds = 6;
  int think_ms = 0;
  double cool_down_s = kErrorLimitingSeconds;
};

// The order of the configurations in a round, counted from 1. An even round reverses the one
// before, which cancels a steady drift; each odd round starts one further on.
std::vector<std::size_t> order_of_round(std::size_t configurations, int round);

}  // namespace bacos::experiments
