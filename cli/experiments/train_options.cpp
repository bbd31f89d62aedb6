#include "cli/experiments/train_options.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

std::vector<double> grid_axis(const std::vector<std::string>& lists, std::string_view option,
                              int least, int most) {
  std::vector<double> values;
  for (const std::string& list : lists) {
    for (const std::string_view item : split(list, ',')) {
      const double value = parse_number(trim(item)).value_or(-1);
      if (value < least || value > most || value != std::floor(value)) {
        throw InputError(fmt::format("{} takes whole numbers from {} to {}, not \"{}\"", option,
                                     least, most, printable(item)));
      }
      if (std::ranges::count(values, value) == 0) values.push_back(value);
    }
  }
  return values;
}

}  // namespace

void add_experiment_options(Command& command, experiments::ExperimentOptions& options,
                            LoginArguments& login) {
  command.option("--policy", options.policy, "The storage policy's index").show_default();
  command.option("--warm-up", options.warm_up_s, "Seconds before each measurement")
      .range(0, swift::kMaxLoadSeconds)
      .show_default();
  command.option("--seconds", options.duration_s, "Of each measurement")
      .range(0.1, swift::kMaxLoadSeconds)
      .show_default();
  command.option("--objects", options.objects, "Written on each ring, to be read")
      .range(1, 1e7)
      .show_default();
  command.option("--object-bytes", options.object_bytes, "The size of each object")
      .range(0, swift::kMaxObjectBytes)
      .show_default();
  command.option("--container", login.target.container, "Created if need be").show_default();
  command.flag("--keep-objects", options.keep_objects, "Save the time that deleting them takes");
}

std::vector<double> client_counts(const std::vector<std::string>& lists,
                                  const std::vector<double>& fallback) {
  return lists.empty() ? fallback : grid_axis(lists, "--clients", 1, swift::kMaxLoadClients);
}

std::vector<double> read_percents(const std::vector<std::string>& lists,
                                  const std::vector<double>& fallback) {
  std::vector<double> percents = lists.empty() ? fallback : grid_axis(lists, "--reads", 0, 100);
  for (const double percent : percents) warn_if_fraction("--reads", percent);
  return percents;
}

}  // namespace bacos::cli
