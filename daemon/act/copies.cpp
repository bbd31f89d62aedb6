// The job that gives the nodes' movers their orders.
#include <fmt/core.h>

#include <algorithm>

#include "daemon/act/runners.h"
#include "daemon/mover/schedule.h"
#include "daemon/situation/copy_work.h"

namespace bacos::daemon {
namespace {

// Without the daemon nobody watches the clients, so its copies soon end.
constexpr double kLeaseCycles = 3;
constexpr double kLeastLeaseSeconds = 20;

void follow_clients(Copying& copying, const Situation& all) {
  if (std::exchange(copying.judged_cycle, all.observed().cycle) == all.observed().cycle) return;
  const WorkloadLog& traffic = all.observed().traffic;
  const RolloutConfig& config = all.config().rollout;
  const double now_s = all.facts.now.steady_s;
  if (!copying.copies.empty() && !copying.limits.are_all_at_their_least())
    copying.disturbed_s = now_s;
  if (now_s - copying.disturbed_s >= all.config().balance.window_seconds)
    copying.budget.take_baseline(traffic);
  copying.limits.follow(
      all.telemetry_fresh() ? copying.budget.judge(traffic, config) : Pressure::kUnknown,
      disk_loads(copying.copies), config.mover.max_copies_per_disk);
}

// Returns whether a copy has ended.
bool send_orders(Copying& copying, const CopyRound& round, const JobContext& context) {
  const agent::CopyOrders none{
      .lease_seconds = std::max(kLeastLeaseSeconds, kLeaseCycles * round.cycle_seconds)};
  std::map<std::string, agent::CopyOrders> orders;
  const auto orders_for = [&](const DiskKey& disk) -> agent::CopyOrders& {
    return orders.try_emplace(disk.host, none).first->second;
  };
  // Those whose part ends now must hear of that.
  for (const Copy& copy : copying.copies) {
    orders_for(copy.sender);
    for (const DiskKey& receiver : copy.receivers) orders_for(receiver);
  }
  schedule_copies(copying, round);
  for (const Copy& copy : copying.copies) {
    orders_for(copy.sender).runs.push_back(copy.run);
    for (const DiskKey& receiver : copy.receivers)
      orders_for(receiver).receiving_disks.insert(receiver.device);
  }
  bool has_ended = false;
  for (auto& [host, answer] : context.cluster.order_copies(orders, context.all.state.fence)) {
    if (answer.value) {
      has_ended |= take_reports(copying, host, *answer.value, round);
    } else {
      take_failure(copying, host, std::move(answer.error), round);
    }
  }
  return has_ended;
}

}  // namespace

job::MoveData::Result run(const job::MoveData& /*job*/, const JobContext& context) {
  const Situation& all = context.all;
  Copying copying = *all.memory.moving.copying;
  follow_clients(copying, all);
  std::vector<RingWork> rings = copy_work(all);
  const CopyRound round{.rings = rings,
                        .config = all.config().rollout,
                        .id_prefix = std::to_string(all.state.fence),
                        .now_s = all.facts.now.steady_s,
                        .cycle_seconds = all.config().balance.cycle_seconds};
  // A disk whose copy has ended gets the next without waiting for another cycle.
  if (send_orders(copying, round, context)) send_orders(copying, round, context);
  return std::make_shared<Copying>(std::move(copying));
}

}  // namespace bacos::daemon
