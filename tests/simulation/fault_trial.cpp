#include "tests/simulation/fault_trial.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/log.h"
#include "base/units.h"
#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/rebalance/rebalance.h"
#include "tests/simulation/sim_cluster_file.h"
#include "tests/simulation/simulation.h"

namespace bacos::simulation {
namespace {

using daemon::Verb;

constexpr double kStormSeconds = 3600;
constexpr double kCalmSeconds = 8 * 3600;

Topology trial_topology(std::uint64_t seed) {
  Topology topology = generated_topology(5, 2, 1);
  topology.part_power = 5;
  topology.min_part_hours = seed % 7 == 0 ? 1 : 0;
  if (seed % 13 == 0) topology.fill = 0.3;
  if (seed % 17 == 0) topology.pass_seconds = 600;
  if (seed % 3 == 0) topology.policies.push_back(erasure_coded_policy(1));
  topology.has_databases = seed % 4 >= 2;
  return topology;
}

daemon::Config trial_config(std::uint64_t seed) {
  daemon::Config config = simulated_config(trial_topology(seed));
  config.balance.automatic = true;
  config.balance.lasting_seconds = 120;
  if (seed % 5 == 0) config.rollout.alpha.reset();
  if (seed % 8 < 4) config.rollout.max_damage = 0.3;  // a node and a disk
  if (seed % 10 == 3) config.rollout.evacuate_after_seconds = 400;
  config.balance.limits.read_steering = seed % 19 < 6;
  config.rollout.mover.by_agents = seed % 16 >= 8;
  return config;
}

class Trial {
 public:
  Trial(std::uint64_t seed, bool without_arrival_gate)
      : sim_(trial_topology(seed), trial_config(seed), seed, 1 + static_cast<int>(seed % 2)) {
    for (SimDaemon& daemon : sim_.daemons) {
      daemon.blind_to_arrival = without_arrival_gate;
      daemon.agents_read_partitions = seed % 9 != 0;
      // Spares each restart the model's matrix, which no trial looks at.
      for (const daemon::PolicyConfig& policy : daemon.config.policies) {
        daemon.store.save_training_rows(policy.storage.index, {{25, 80, {{"any", 1}}, 1, 0}});
      }
    }
    sim_.swift.fill_limit = sim_.daemons.front().config.balance.limits.max_fill;
    sim_.swift.overwritten = {static_cast<ring::Partition>(seed % 32)};
    dead_disk_is_ignored_ = seed % 4 == 1;
    if (seed % 5 >= 3) file_ = {trial_topology(seed)};
    if (seed % 11 == 0) {
      auto& [key, disk] = any_of(sim_.swift.disks);
      disk.fio_fails = true;
      unmeasured_disk_ = key;
      ++sim_.chaos.counts["disk that fio cannot measure"];
    }
  }

  TrialResult run() {
    TrialResult result;
    try {
      storm();
      calm();
    } catch (const Violation& violation) {
      result.failure = violation.rule;
    }
    result.counts = sim_.chaos.counts;
    for (const daemon::AuditEntry& entry : sim_.daemons.front().store.audit(10'000, {})) {
      if (entry.action == "step") ++result.counts["step taken"];
    }
    result.simulated_seconds = sim_.swift.now_s();
    return result;
  }

 private:
  void storm() {
    sim_.chaos.rates = {.crash = 0.01,
                        .freeze = 0.003,
                        .lost_message = 0.01,
                        .late_message = 0.01,
                        .missed_write = 0.05,
                        .slow_job = 0.03,
                        .killed_copy = 0.02};
    sim_.on_tick = [this] {
      check_failed_cycles();
      end_faults_due(sim_.swift.now_s());
      break_things();
      operate();
      edit_by_hand();
      tend();
    };
    sim_.run(kStormSeconds);
  }

  void calm() {
    sim_.chaos.rates = {};
    dead_disk_is_ignored_ = false;
    end_faults_due(1e18);
    sim_.on_tick = [this] {
      check_failed_cycles();
      tend();
    };
    int calm_ticks = 0;
    const auto has_ended = [&] {
      const auto seen = sim_.snapshot();
      const bool leaving = std::ranges::any_of(seen->disks, [](const daemon::DiskView& disk) {
        return disk.state == daemon::DiskState::kEvacuating;
      });
      // Drift in one ring rightly holds up the removal of a disk from all, until an operator acts.
      const auto has_drift = [](const daemon::PolicyView& ring) { return !ring.drift.empty(); };
      const bool is_pending =
          file_ && std::ranges::none_of(seen->rings(), has_drift) &&
          std::ranges::any_of(seen->rings(), &daemon::PolicyView::has_pending_changes);
      calm_ticks = !leaving && !is_pending && sim_.at_rest() ? calm_ticks + 1 : 0;
      return calm_ticks >= 3;
    };
    if (sim_.run_until(has_ended, kCalmSeconds)) return;
    std::string state;
    for (const daemon::PolicyView& policy : sim_.snapshot()->rings()) {
      state +=
          fmt::format(" [{}; {}]", policy.reason, policy.gate ? policy.gate->reason : "no gate");
    }
    for (const daemon::Alert& alert : sim_.snapshot()->alerts) state += " " + alert.message;
    throw Violation{"the rollout did not end with the faults:" + state};
  }

  // Any other cause is a bug, also if an operator's next request happens to get round it.
  void check_failed_cycles() {
    constexpr std::array kInflicted = {"etcd does not answer", "etcd timed out", "no longer leads",
                                       "no space left on device"};
    for (SimDaemon& daemon : sim_.daemons) {
      if (!daemon.running()) continue;
      for (const daemon::Alert& alert : daemon.controller().snapshot()->alerts) {
        const auto is_cause = [&](const char* cause) { return alert.message.ends_with(cause); };
        if (alert.kind == daemon::AlertKind::kCycleFailed &&
            std::ranges::none_of(kInflicted, is_cause))
          throw Violation{"a cycle failed by itself: " + alert.message};
      }
    }
  }

  bool strikes(const char* fault, double times_an_hour) {
    return sim_.chaos.strikes(fault, times_an_hour / 720);
  }

  template <typename Range>
  std::ranges::range_reference_t<Range> any_of(Range& range) {
    return *std::next(range.begin(), static_cast<std::ptrdiff_t>(sim_.chaos.below(range.size())));
  }

  template <typename Value>
  void for_a_while(Value& setting, Value faulty) {
    setting = faulty;
    repairs_.emplace(sim_.swift.now_s() + sim_.chaos.uniform(10, 300),
                     [&setting] { setting = Value(); });
  }

  void end_faults_due(double now_s) {
    while (!repairs_.empty() && repairs_.begin()->first <= now_s)
      repairs_.extract(repairs_.begin()).mapped()();
  }

  void break_things() {
    SimDisk& disk = any_of(sim_.swift.disks).second;
    SimDaemon& daemon = any_of(sim_.daemons);
    if (strikes("stuck replication", 6)) for_a_while(disk.replication_stuck, true);
    if (strikes("unmounted disk", 1.5)) for_a_while(disk.unmounted, true);
    if (strikes("full disk", 2)) for_a_while(disk.foreign_bytes, 0.9e9 * disk.spec.gigabytes);
    if (strikes("node down", 1.5)) for_a_while(any_of(sim_.swift.nodes).second.down, true);
    if (strikes("clock jump", 3))
      for_a_while(daemon.clock_error_s, sim_.chaos.uniform(-3600, kDaySeconds));
    if (strikes("daemon's disk full", 1)) for_a_while(daemon.disk_full, true);
    if (strikes("telemetry lost", 1)) for_a_while(daemon.telemetry_lost, true);
    if (strikes("slow client", 2)) for_a_while(sim_.traffic.clients.download_seconds, 15.0);
    if (sim_.daemons.size() > 1) {
      if (strikes("etcd down", 1)) for_a_while(sim_.etcd.down, true);
      if (strikes("daemon cut off", 3)) for_a_while(daemon.etcd_link.cut_off, true);
    }
    // Once: a second dead disk could lose data whatever bacos did.
    if (!dead_disk_ && !disk.destroyed && strikes("dead disk", 0.7)) {
      dead_disk_ = {disk.spec.host, disk.spec.name};
      sim_.swift.destroy(*dead_disk_);
    }
  }

  // Refusals are part of an operator's day.
  void request(const daemon::Command& command) {
    try {
      if (sim_.leader() != nullptr) sim_.command(command);
    } catch (const Error&) {
      ++sim_.chaos.counts["refused request"];
    }
  }

  void operate() {
    if (sim_.leader() == nullptr || sim_.snapshot()->policies.empty()) return;
    const auto seen = sim_.snapshot();
    const auto rings = seen->rings();
    const daemon::PolicyView& policy = any_of(rings);
    const std::int64_t rollout = policy.rollouts.empty() ? 0 : policy.rollouts.back().id;
    if (strikes("rebalance", 20))
      request({.verb = Verb::kRebalance, .alpha = sim_.chaos.uniform(0.1, 1)});
    if (strikes("pause", 1)) request({.verb = Verb::kPause, .id = rollout});
    if (strikes("cancel", 1)) request({.verb = Verb::kCancel, .id = rollout});
    if (strikes("rollback", 2)) request({.verb = Verb::kRollback, .id = rollout});
    if (file_) return edit_file();
    if (drains_ < 2 && strikes("replace", 0.7)) {
      ++drains_;
      DiskSpec spec = any_of(sim_.swift.topology().disks);
      const daemon::DiskKey old{
          spec.host, std::exchange(spec.name, fmt::format("new{}", sim_.swift.disks.size()))};
      sim_.swift.add_disk(spec);
      if (!sim_.swift.disks.at(old).unmounted)
        request({.verb = Verb::kReplace, .devices = {old.text(), "/" + spec.name}});
    }
    if (drains_ < 2 && strikes("drain", unmeasured_disk_ ? 6 : 1.5)) {
      ++drains_;
      const daemon::DiskKey disk = unmeasured_disk_.value_or(any_of(seen->disks).key);
      unmeasured_disk_.reset();
      request({.verb = Verb::kDrain, .devices = {disk.text()}, .removes = drains_ == 2});
    }
    if (strikes("join", 1)) {
      DiskSpec spec = any_of(sim_.swift.topology().disks);
      spec.name = fmt::format("new{}", sim_.swift.disks.size());
      sim_.swift.add_disk(spec);
      request({.verb = Verb::kJoin,
               .devices = {fmt::format("r1z{}-{}:6200/{}", spec.zone, spec.host, spec.name)},
               .weight = spec.gigabytes});
    }
  }

  // At any moment, and so mostly while the last edit is still being rolled out.
  void edit_file() {
    if (!strikes("edit of the cluster file", 6)) return;
    std::vector<DiskSpec>& disks = file_->topology.disks;
    DiskSpec& spec = any_of(disks);
    const std::size_t edit = sim_.chaos.below(4);
    if (edit == 0 && drains_ < 2) {
      ++drains_;
      file_->states.try_emplace({spec.host, spec.name}, "drain");
    } else if (edit == 1) {
      std::erase_if(file_->states, [](const auto& state) { return state.second == "drain"; });
    } else if (edit == 2) {
      DiskSpec joiner = spec;
      joiner.name = fmt::format("new{}", sim_.swift.disks.size());
      sim_.swift.add_disk(disks.emplace_back(joiner));
    } else {
      spec.gigabytes *= 0.75;
    }
    apply_file();
  }

  void apply_file() {
    daemon::Command apply = file_->command();
    apply.reverts_drift = sim_.chaos.below(2) == 0;
    request(apply);
  }

  void edit_by_hand() {
    SimDaemon* leader = sim_.leader();
    if (leader == nullptr) return;
    const bool reweighs = strikes("hand edit", 2);
    const bool rebalances = !reweighs && sim_.swift.is_settled() && strikes("hand rebalance", 3);
    if (!reweighs && !rebalances) return;
    ring::Builder builder = ring::parse_builder(leader->files.at(0).builder, "the builder");
    const std::optional<ring::Device>& chosen = any_of(builder.devices);
    if (!chosen) return;
    const ring::Device& device = *chosen;
    ring::set_weight(builder, device.id, device.weight * sim_.chaos.uniform(0.7, 1.3));
    if (rebalances && !rebalance_by_hand(builder)) return;
    leader->files.at(0).builder = ring::serialize_builder(builder);
    log::info("the operator {} the builder of {} by hand, to version {}",
              rebalances ? "rebalances" : "reweighs", leader->config.name, builder.version);
  }

  // A careful operator: only on a cluster at rest, and the files go to every machine.
  bool rebalance_by_hand(ring::Builder& builder) {
    const auto in_doubt = [&](const auto& node) {
      return node.second.down || node.second.files.at(0)->ring.table != builder.table;
    };
    if (dead_disk_ || drains_ > 0 || std::ranges::any_of(sim_.swift.nodes, in_doubt) ||
        !ring::rebalance(
             builder, {.now_s = static_cast<std::int64_t>(kStartUnixSeconds + sim_.swift.now_s())})
             .changed) {
      return false;
    }
    const daemon::RingFiles files{ring::serialize_builder(builder), ring::serialize_ring(builder)};
    for (SimDaemon& daemon : sim_.daemons) daemon.files.at(0) = files;
    const std::optional<double> limit = std::exchange(sim_.swift.fill_limit, {});  // Swift has none
    for (const auto& [host, node] : sim_.swift.nodes)
      sim_.swift.install_ring(host, 0, files.ring, node.fence);
    sim_.swift.fill_limit = limit;
    return true;
  }

  // The file may be refused for another of its changes, and a dead disk must not wait for that.
  void give_up(const daemon::DiskKey& disk) {
    if (!file_ || !file_->states.insert_or_assign(disk, "failed").second)
      return request({.verb = Verb::kEvacuate, .devices = {disk.text()}});
    apply_file();
  }

  // What an operator does about what the daemon shows.
  void tend() {
    if (sim_.leader() == nullptr || sim_.chaos.below(10) != 0) return;
    const auto seen = sim_.snapshot();
    SimDaemon& leader = *sim_.leader();
    // Before any request, in which the daemon may freeze while the cluster goes on.
    for (const daemon::DiskView& view : seen->disks) {
      if (view.key != dead_disk_ && view.state == daemon::DiskState::kSafeToUnplug &&
          !sim_.swift.disks.at(view.key).slots.empty())
        throw Violation{view.key.text() + " is called safe to unplug, but holds data"};
    }
    for (const daemon::DiskView& view : seen->disks) {
      if (view.key == dead_disk_ && view.state != daemon::DiskState::kEvacuating &&
          view.state != daemon::DiskState::kSafeToUnplug && !dead_disk_is_ignored_)
        give_up(view.key);
    }
    for (const daemon::Alert& alert : seen->alerts) {
      if (alert.message.find("put back a copy") == std::string::npos) continue;
      ++sim_.chaos.counts["edit that could not be merged"];
      leader.files.at(0).builder = ring::serialize_builder(sim_.swift.first_builder_of(0));
    }
    for (const daemon::PolicyView& policy : seen->rings()) {
      if (policy.gate && policy.gate->kind == daemon::GateKind::kPaused)
        request({.verb = Verb::kResume, .id = policy.rollouts.back().id});
      // Only agents that read partitions can tell this from a rebuild that is half done.
      for (const daemon::HeldPartition& held : policy.held.listed) {
        if (leader.agents_read_partitions ||
            !sim_.swift.is_whole(number_of(policy.ring), held.partition, true))
          continue;
        request({.verb = Verb::kAccept, .ring = policy.ring, .partitions = {held.partition}});
      }
    }
  }

  Simulation sim_;
  std::multimap<double, std::function<void()>> repairs_;
  std::optional<daemon::DiskKey> dead_disk_;
  std::optional<daemon::DiskKey> unmeasured_disk_;  // until it is drained
  bool dead_disk_is_ignored_ = false;               // until the calm
  int drains_ = 0;
  std::optional<SimClusterFile> file_;  // if that is how the operator works
};

}  // namespace

TrialResult run_fault_trial(std::uint64_t seed, bool without_arrival_gate) {
  return Trial(seed, without_arrival_gate).run();
}

}  // namespace bacos::simulation
