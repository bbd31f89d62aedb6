#include "ring/rebalance/rebalance.h"

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/metrics.h"
#include "ring/rebalance/round.h"
#include "ring/rebalance/solver.h"

namespace bacos::ring {
namespace {

void resize_table(Builder& builder) {
  const std::vector<std::size_t> lengths = row_lengths(builder.part_power, builder.replicas);
  builder.table.resize(lengths.size());
  for (std::size_t row = 0; row < lengths.size(); ++row) {
    builder.table[row].resize(lengths[row], kNoDevice);
  }
}

std::vector<int> replicas_by_tier(const Builder& builder, const Task& task) {
  std::vector<int> holds(task.domains.tiers().size());
  const std::vector<std::size_t> counts = replica_counts(builder);
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (counts[id] == 0 || task.is_removed[id]) continue;
    const auto count = static_cast<int>(counts[id]);
    holds[Domains::kRoot] += count;
    for (const TierId tier : task.domains.path(static_cast<DeviceId>(id))) holds[tier] += count;
  }
  return holds;
}

Task make_task(const Builder& builder, const Domains& domains, bool keep_domains) {
  Task task{.domains = domains, .before = builder.table, .keep_domains = keep_domains};
  task.is_removed.resize(builder.devices.size());
  for (const DeviceId id : builder.removed_devices) task.is_removed[id] = true;
  task.shares = target_shares(domains, builder.replicas, builder.overload);
  if (keep_domains) task.shares = shares_keeping_domains(domains, task.shares, builder.table);
  task.allowed = domains.allowed_replicas(builder.replicas);
  task.holds = replicas_by_tier(builder, task);
  task.quotas = choose_quotas(builder, domains, task.shares, task.holds);
  task.is_locked.resize(builder.partition_count());
  std::ranges::transform(builder.hours_since_move, task.is_locked.begin(),
                         [least = builder.min_part_hours](int hours) { return hours < least; });
  return task;
}

// Changes the table and the move times. Returns the moves that are left for later.
std::size_t move_one_round(Builder& builder, const RebalanceOptions& options) {
  const Domains domains(builder.devices);
  const Task task = make_task(builder, domains, options.keep_domains);
  const Placement goal = solve(task, options.seed);
  RoundChooser chooser(task, goal.table());
  for (Partition partition = 0; partition < builder.partition_count(); ++partition) {
    if (!goal.was_touched(partition)) continue;
    for (const RoundChooser::Step& step : chooser.steps_for(partition)) {
      builder.table[step.row][partition] = step.device;
      record_move(builder, partition);
    }
  }
  return chooser.moves_waiting();
}

}  // namespace

RebalanceResult rebalance(Builder& builder, const RebalanceOptions& options) {
  refuse_if_frozen(builder);
  const std::vector<std::string> all_faults = faults(builder);
  if (const auto found = without_doubled_devices(all_faults); !found.empty()) {
    throw InputError("the builder cannot be rebalanced, because " + found.front());
  }
  Builder next = builder;
  for (const DeviceId id : next.removed_devices) {
    if (auto& device = next.devices[id]) device->weight = 0;
  }
  age_move_clock(next, options.now_s);
  resize_table(next);
  if (!all_faults.empty()) unassign_doubled_devices(next.table);

  RebalanceResult result;
  result.moves_waiting = move_one_round(next, options);
  result.diff = diff(builder.table, next.table);
  result.devices_removed = next.removed_devices.size();
  result.changed =
      result.diff.partitions_changed > 0 || result.devices_removed > 0 || next.devices_changed;
  if (!result.changed) return result;

  for (const DeviceId id : std::exchange(next.removed_devices, {})) next.devices[id].reset();
  next.devices_changed = false;
  ++next.version;
  // Hours counted from an older epoch would free these partitions up to 59 minutes early.
  if (result.diff.partitions_changed > 0) {
    next.move_epoch_s = std::max(next.move_epoch_s, options.now_s);
  }
  builder = std::move(next);
  return result;
}

}  // namespace bacos::ring
