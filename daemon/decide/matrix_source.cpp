#include "daemon/decide/matrix_source.h"

#include <fmt/core.h>

#include "base/csv.h"
#include "daemon/decide/conditions.h"
#include "planner/formats/matrix_file.h"
#include "planner/matrix/training.h"

namespace bacos::daemon {
namespace {

// Filling the matrix builds a ring for every set of weights.
constexpr std::size_t kMaxReplicasOnlyToShow = 200'000;
constexpr std::size_t kMaxClassesOnlyToShow = 3;

planner::Matrix find_matrix(const PolicyContext& context) {
  const BalanceConfig& balance = context.config.balance;
  if (!balance.matrix_file.empty()) return load_matrix(balance.matrix_file);
  if (auto rows = context.store.training_rows(context.index()); !rows.empty()) {
    return planner::build_matrix(std::move(rows));
  }
  const ring::Builder& builder = context.current().builder;
  const std::size_t classes = context.seen.catalogue().classes().size();
  const bool affordable = ring::entry_count(builder.table) <= kMaxReplicasOnlyToShow &&
                          classes <= kMaxClassesOnlyToShow;
  if (why_unmeasured(context) || !(balance.use_matrix || affordable)) return {};
  return planner::build_matrix(
      planner::predict_rows(builder, observed_conditions(context, {}), balance.limits, {}));
}

}  // namespace

std::shared_ptr<const planner::Matrix> current_matrix(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const std::string sources = fmt::format("{} {}", context.seen.knowledge_version(),
                                          context.current().builder.devices.size());
  if (memory.matrix_for != sources) {
    memory.matrix = std::make_shared<const planner::Matrix>(find_matrix(context));
    memory.matrix_for = sources;
  }
  return memory.matrix;
}

planner::Matrix load_matrix(const Path& file) {
  return planner::parse_matrix(read_file(file, kMaxCsvBytes), file.string());
}

}  // namespace bacos::daemon
