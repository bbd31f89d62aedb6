#include "experiments/training_rows.h"

#include <fmt/core.h>

#include "base/csv.h"
#include "base/error.h"
#include "experiments/training.h"

namespace bacos::experiments {

std::size_t import_training_rows(const daemon::Config& config, int policy, const Path& file,
                                 bool replace) {
  daemon::Store store(config.database());
  const auto added = planner::parse_rows(read_file(file, kMaxCsvBytes), file.string());
  if (replace) {
    store.clear_training_rows(policy);
  } else {
    require_same_classes(store.training_rows(policy), added.at(0).weights);
  }
  store.save_training_rows(policy, added);
  return added.size();
}

std::size_t export_training_rows(const daemon::Config& config, int policy, const Path& file) {
  const auto rows = daemon::Store(config.database()).training_rows(policy);
  if (rows.empty()) {
    throw Refusal(fmt::format("{} has no rows for policy {}", config.database().string(), policy));
  }
  for (const Path& input : {config.file, config.database(), config.policy(policy).builder}) {
    std::error_code absent;
    if (std::filesystem::equivalent(file, input, absent)) {
      throw InputError(fmt::format("--export would overwrite {}", input.string()));
    }
  }
  write_file_atomically(file, planner::serialize_rows(rows));
  return rows.size();
}

}  // namespace bacos::experiments
