#include "daemon/loop/controller.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/log.h"
#include "daemon/act/read_steering.h"
#include "daemon/decide/builder_sync.h"
#include "daemon/decide/commands.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/distribution.h"
#include "daemon/decide/matrix_source.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/outlook.h"
#include "daemon/decide/proposer.h"
#include "daemon/decide/stepper.h"
#include "daemon/loop/shared_reports.h"
#include "daemon/loop/views.h"

namespace bacos::daemon {
namespace {

// Then another daemon may do better: this one's disk could be full.
constexpr int kFailedCyclesToResign = 3;

void follow_data(const PolicyContext& policy) {
  adopt_distributed_ring(policy);
  await_live_ring(policy);
  check_arrival(policy);
}

void decide_and_record(const PolicyContext& policy) {
  calibrate_model(policy);
  pursue_orders(policy);
  consider_move(policy);
  advance_rollout(policy);
  sync_builder(policy, true);
  await_live_ring(policy);
}

// The matrix is only shown here; planning by it reports what is wrong with it.
void refresh_shown_matrix(const PolicyContext& policy) {
  try {
    current_matrix(policy);
  } catch (const Error& error) {
    log::debug("no matrix: {}", error.what());
  }
}

}  // namespace

Controller::Controller(Config config, const Clock& clock, Cluster& cluster, Store& store,
                       SharedStore* shared)
    : config_(std::move(config)),
      clock_(clock),
      cluster_(cluster),
      store_(store),
      coordinator_(shared, config_.etcd, config_.name),
      ledger_(store, coordinator_, clock),
      observer_(config_, clock, cluster, store, coordinator_) {}

void Controller::run_cycle() {
  const std::string earlier_failure = std::exchange(failure_, {});
  try {
    catch_up();
    observe();
    for_each_policy(update_outlook);
    if (leadership_.leads()) {
      lead();
      coordinator_.share_report(serialize_reports(memories_));
    } else if (const auto report =
                   leadership_.problem.empty() ? coordinator_.fetch_report() : std::nullopt) {
      adopt_reports(*report, memories_);
    }
    for_each_policy(refresh_shown_matrix);
    failed_cycles_ = 0;
  } catch (const std::exception& error) {
    ++failed_cycles_;
    failure_ = error.what();
    ledger_.discard();
  }
  if (failure_.empty()) failure_ = leadership_.problem;
  if (!failure_.empty() && failure_ != earlier_failure) log::error("{}", failure_);
  if (leadership_.leads() && failed_cycles_ >= kFailedCyclesToResign) coordinator_.resign();
  ++cycles_;
  take_snapshot();
}

CommandResult Controller::execute(const Command& command) {
  try {
    catch_up();
    if (!leadership_.leads()) {
      throw Refusal(
          leadership_.leader_name.empty()
              ? "no daemon leads, so nothing can change. " + leadership_.problem
              : fmt::format("this daemon only answers reads; {} leads", leadership_.leader_name));
    }
    // An edit made a moment ago must make a proposal stale now, not at the next cycle.
    for (const PolicyConfig& policy : config_.policies) sync_builder({context(), policy}, true);
    CommandResult result = carry_out(context(), command);
    take_snapshot();
    return result;
  } catch (const std::exception&) {
    ledger_.discard();
    take_snapshot();
    throw;
  }
}

void Controller::reconfigure(const Config& config) {
  config_.balance = config.balance;
  config_.balance.limits.read_steering &= config_.agents.enabled;
  config_.classify.classes = config.classify.classes;
  std::vector<std::string> publish_command = std::move(config_.rollout.publish_command);
  config_.rollout = config.rollout;
  config_.rollout.publish_command = std::move(publish_command);
  observer_.forget_catalogue();
  for (auto& [index, memory] : memories_) {
    memory.look_again_at_once();
    memory.outlook_for.clear();
    memory.matrix_for.clear();
    memory.steered_for.clear();
    if (!config_.balance.limits.read_steering) memory.report.read_weights.clear();
  }
}

Context Controller::context() {
  return {config_, clock_, cluster_, store_, ledger_, observer_, memories_};
}

void Controller::catch_up() {
  const Leadership earlier = std::exchange(leadership_, coordinator_.campaign());
  if (leadership_.leader_name != earlier.leader_name) {
    log::info("the leader is {}",
              leadership_.leader_name.empty() ? "unknown" : leadership_.leader_name);
  }
  // What was learnt in an earlier term may have been overtaken by another leader.
  if (leadership_.leads() && leadership_.term != remembered_term_) {
    memories_.clear();
    remembered_term_ = leadership_.term;
  }
  if (leadership_.problem.empty()) ledger_.refresh();
}

void Controller::observe() {
  for (const PolicyConfig& policy : config_.policies)
    sync_builder({context(), policy}, leadership_.leads());
  std::vector<const ring::Ring*> rings;
  std::map<int, int> part_powers;
  for (const PolicyContext& policy : known_policies(context())) {
    part_powers[policy.index()] = policy.current().builder.part_power;
    rings.push_back(&policy.current().builder);
    if (!policy.state().live_ring.empty())
      rings.push_back(&ledger_.ring(policy.state().live_ring).ring);
  }
  observer_.observe(nodes_of(rings, config_.proxies), part_powers);
}

// Read weights go out before the ring, so that no proxy prefers a replica that is still empty.
void Controller::lead() {
  raise_fence();
  measure_new_disks();
  share_measurements();
  for_each_policy(follow_data);
  review_orders(context());
  for_each_policy(decide_and_record);
  try {
    steer_reads(context());
  } catch (const Error& error) {
    failure_ = fmt::format("no read weights: {}", error.what());
  }
  for_each_policy(publish_live_ring);
}

// Only a number that this daemon committed is used: a successor's may be in the state it read.
void Controller::raise_fence() {
  std::uint64_t& fence = ledger_.state().fence;
  std::uint64_t highest = fence;
  for (const auto& [host, node] : observer_.survey()) highest = std::max(highest, node.fence);
  if (fenced_term_ != leadership_.term || highest != own_fence_) {
    fence = highest + 1;
    ledger_.commit();
    fenced_term_ = leadership_.term;
    own_fence_ = fence;
  }
  std::vector<std::string> behind;
  for (const auto& [host, node] : observer_.survey()) {
    if (node.error.empty() && node.fence < fence) behind.push_back(host);
  }
  if (!behind.empty()) cluster_.raise_fence(behind, fence);
}

void Controller::measure_new_disks() {
  std::set<DiskKey> disks;
  for (const PolicyContext& policy : known_policies(context())) {
    const StoredBuilder& current = policy.current();
    for (const std::optional<ring::Device>& device : current.builder.devices) {
      if (!device || observer_.catalogue().knows(key_of(*device))) continue;
      const Order* order = ledger_.state().find_order(key_of(*device));
      const bool wanted = order != nullptr ? order->kind == OrderKind::kJoin
                                           : device->weight > 0 || current.replicas[device->id] > 0;
      if (wanted) disks.insert(key_of(*device));
    }
  }
  observer_.measure_unknown(disks);
}

void Controller::share_measurements() {
  if (config_.etcd.endpoints.empty() || shared_knowledge_version_ == observer_.knowledge_version())
    return;
  ledger_.state().measurements = ledger_.put(serialize_measurements(store_.measurements()));
  ledger_.commit();
  shared_knowledge_version_ = observer_.knowledge_version();
}

// One policy's failure does not hold up the others.
void Controller::for_each_policy(void (*work)(const PolicyContext&)) {
  for (const PolicyContext& policy : known_policies(context())) {
    try {
      work(policy);
    } catch (const std::exception& error) {
      failure_ = fmt::format("policy {}: {}", policy.index(), error.what());
      ledger_.discard();
      policy.memory().awaited_ring.clear();
      policy.memory().files.agree_with.clear();
    }
  }
}

void Controller::take_snapshot() {
  Snapshot snapshot;
  try {
    snapshot = describe_cluster(context());
  } catch (const std::exception& error) {
    failure_ = error.what();
  }
  snapshot.time_s = clock_.unix_seconds();
  snapshot.cycles = cycles_;
  snapshot.daemon_name = config_.name;
  snapshot.leader_name = leadership_.leader_name;
  snapshot.is_leader = leadership_.leads();
  if (!failure_.empty()) snapshot.alerts.push_back({"cycle_failed", config_.name, failure_});
  snapshot_ = std::make_shared<const Snapshot>(std::move(snapshot));
}

}  // namespace bacos::daemon
