// The options that `bacos train` and `bacos evaluate` share.
#pragma once

#include <string>
#include <vector>

#include "cli/core/command.h"
#include "cli/experiments/load_login.h"
#include "experiments/training_objects.h"

namespace bacos::cli {

void add_experiment_options(Command& command, experiments::ExperimentOptions& options,
                            LoginArguments& login);

// The values of --clients and --reads, or else `fallback`. "--reads 50,80" and
// "--reads 50 --reads 80" mean the same. They throw InputError.
std::vector<double> client_counts(const std::vector<std::string>& lists,
                                  const std::vector<double>& fallback);
std::vector<double> read_percents(const std::vector<std::string>& lists,
                                  const std::vector<double>& fallback);

}  // namespace bacos::cli
