#include "daemon/decide/distribution.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/builder_sync.h"
#include "daemon/decide/gates.h"

namespace bacos::daemon {
namespace {

constexpr int kCyclesBetweenFailedPublications = 4;
constexpr double kLeastProbingSeconds = 2;

std::set<std::string> hosts_of_policy(const PolicyContext& context) {
  std::set<std::string> hosts(context.config.proxies.begin(), context.config.proxies.end());
  for (const std::optional<ring::Device>& device : context.current().builder.devices) {
    if (device) hosts.insert(device->ip);
  }
  return hosts;
}

// An agent refuses to replace a newer ring; a publish command would not.
bool may_replace_ring(const PolicyContext& context, const NodeStatus& node) {
  const std::string name = context.policy.storage.ring_name();
  return context.config.rollout.publish_command.empty() || !node.ring_md5s.contains(name) ||
         node.ring_faults.contains(name) ||
         is_past_digest(context.state(), node.ring_md5s.at(name));
}

void probe_for_a_cycle(const PolicyContext& context, Arrival& awaited) {
  const std::size_t before = awaited.remaining();
  const double deadline_s = context.clock.steady_seconds() +
                            std::max(context.config.balance.cycle_seconds, kLeastProbingSeconds);
  awaited.check(context.cluster,
                {.policy = context.policy.storage,
                 .live = context.ledger.ring(context.state().live_ring).ring,
                 .survey = context.seen.survey(),
                 .is_dead = [&](const DiskKey& key) { return context.ledger.state().is_dead(key); },
                 .has_time = [&] { return context.clock.steady_seconds() < deadline_s; }});
  if (awaited.remaining() < before) note_progress(context);
}

}  // namespace

void await_live_ring(const PolicyContext& context) {
  const PolicyState& state = context.state();
  PolicyMemory& memory = context.memory();
  if (state.live_ring == memory.awaited_ring) return;
  const ring::Ring& live = context.ledger.ring(state.live_ring).ring;
  const ring::Ring* settled =
      state.settled_ring.empty() ? nullptr : &context.ledger.ring(state.settled_ring).ring;
  if (settled != nullptr && settled->part_power == live.part_power) {
    memory.arrival = Arrival(*settled, live);
  } else {
    ring::Builder known = context.current().builder;
    // Of a table that is not the builder's, any partition may have moved.
    if (known.table != live.table) {
      known.hours_since_move.assign(live.partition_count(), 0);
      known.move_epoch_s = static_cast<std::int64_t>(context.clock.unix_seconds());
    }
    memory.arrival = Arrival(std::move(known), context.clock.unix_seconds());
  }
  memory.awaited_ring = state.live_ring;
  memory.ring_everywhere_s.reset();
  memory.arrived_s.reset();
  memory.worst_response_s = 0;
  memory.harmful_windows = 0;
  memory.publish_again_s = 0;
  memory.report.replicas_in_flight = memory.arrival.remaining();
  note_progress(context);
}

void publish_live_ring(const PolicyContext& context) {
  const PolicyState& state = context.state();
  PolicyMemory& memory = context.memory();
  if (!state.live_ring_is_ours || context.clock.steady_seconds() < memory.publish_again_s) return;
  std::vector<std::string> lacking;
  bool already_out = false;
  for (const std::string& host : hosts_of_policy(context)) {
    const NodeStatus& node = context.seen.node(host);
    if (ring_problem(context, node).empty()) {
      already_out = true;
    } else if ((node.error.empty() || !node.ring_md5s.empty()) && may_replace_ring(context, node)) {
      lacking.push_back(host);
    }
  }
  memory.publish_failures.clear();
  if (lacking.empty()) return;
  // A ring goes out only once its builder is saved, and not after a rebalance by hand overtook it.
  if (!already_out &&
      (memory.files.agree_with != state.builder ||
       context.current().builder.table != context.ledger.ring(state.live_ring).ring.table)) {
    return;
  }
  memory.publish_failures =
      context.cluster.publish_ring(context.index(), context.ledger.bytes(state.live_ring), lacking,
                                   context.ledger.state().fence);
  if (!memory.publish_failures.empty() || !context.config.rollout.publish_command.empty()) {
    memory.publish_again_s =
        context.clock.steady_seconds() +
        kCyclesBetweenFailedPublications * context.config.balance.cycle_seconds;
  }
}

void check_arrival(const PolicyContext& context) {
  PolicyState& state = context.state();
  PolicyMemory& memory = context.memory();
  const double now_s = context.clock.steady_seconds();
  if (state.live_ring.empty()) return;
  if (context.is_settled()) {
    // etcd may have taken the commit below although its reply was lost.
    memory.arrival = {};
    memory.report.replicas_in_flight = 0;
    if (!memory.arrived_s) memory.arrived_s = now_s;
    return;
  }
  memory.worst_response_s = std::max(memory.worst_response_s,
                                     context.seen.workload().recent(std::nullopt).response_seconds);
  if (distribution_gate(context)) {
    memory.ring_everywhere_s.reset();
    return;
  }
  // Until a proxy has reloaded the ring, it may write to the old holder again.
  if (!memory.ring_everywhere_s) memory.ring_everywhere_s = now_s;
  if (now_s - *memory.ring_everywhere_s < context.config.rollout.ring_reload_seconds) return;

  probe_for_a_cycle(context, memory.arrival);
  memory.report.replicas_in_flight = memory.arrival.remaining();
  if (memory.arrival.remaining() > 0) return;

  state.settled_ring = state.live_ring;
  if (StepRecord* step = state.latest_step(); step != nullptr && !step->arrived_s) {
    step->arrived_s = context.clock.unix_seconds();
    if (memory.worst_response_s > 0) step->response_during_s = memory.worst_response_s;
  }
  context.ledger.commit();
  memory.arrived_s = context.clock.steady_seconds();
}

std::optional<Gate> check_departure(const PolicyContext& context,
                                    const std::vector<ring::Move>& moves) {
  PolicyMemory& memory = context.memory();
  std::vector<ring::Partition> partitions;
  for (const ring::Move& move : moves) {
    if (!context.is_dead(*context.current().builder.devices[move.from]))
      partitions.push_back(move.partition);
  }
  if (std::exchange(memory.departing, partitions) != partitions)
    memory.departure = Arrival(partitions);
  if (!partitions.empty()) probe_for_a_cycle(context, memory.departure);
  if (partitions.empty() || memory.departure.remaining() == 0) return std::nullopt;
  return Gate{"arrival", fmt::format("the next step has {} not known to be whole; {}",
                                     counted(memory.departure.remaining(), "partition"),
                                     memory.departure.finding())};
}

void note_progress(const PolicyContext& context) {
  context.memory().progress_s = context.clock.steady_seconds();
  context.memory().report.last_progress_s = context.clock.unix_seconds();
}

}  // namespace bacos::daemon
