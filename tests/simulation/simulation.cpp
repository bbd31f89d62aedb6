#include "tests/simulation/simulation.h"

#include <fmt/core.h>

#include <algorithm>

namespace bacos::simulation {

daemon::Config simulated_config(const Topology& topology) {
  daemon::Config config{.name = "simulated", .proxies = {kProxy}};
  for (const PolicySpec& policy : topology.policies) {
    config.policies.push_back({policy.storage, policy.storage.ring_name() + ".builder"});
    config.swift_conf.policies.push_back(policy.storage);
  }
  for (const PolicySpec& spec : topology.rings()) {
    const swift::RingId id = ring_numbered(spec.storage.index);
    if (id.holds_databases())
      config.database_rings.push_back({{.name = id.name()}, id.name() + ".builder", id.kind});
  }
  config.balance.plan_seconds = 120;
  config.balance.lasting_seconds = 600;
  return config;
}

Simulation::Simulation(const Topology& topology, const daemon::Config& config, std::uint64_t seed,
                       int daemon_count)
    : chaos(seed), swift(topology, chaos), cycle_seconds_(config.balance.cycle_seconds) {
  for (int index = 0; index < daemon_count; ++index) {
    daemon::Config own = config;
    if (daemon_count > 1) {
      own.name = fmt::format("proxy-{}", index + 1);
      own.etcd.endpoints = {"simulated"};
    }
    daemons.emplace_back(std::move(own), swift, traffic, etcd, chaos, 1.0 / daemon_count);
  }
  chaos.freeze_caller = [this] {
    if (!acting_.empty()) run(chaos.uniform(5, 400));
  };
}

void Simulation::pass_time() {
  swift.advance(cycle_seconds_);
  for (const PolicySpec& policy : swift.topology().rings())
    swift.write_object(policy.storage.index);
}

void Simulation::tick() {
  pass_time();
  if (on_tick) on_tick();
  swift.check_safety();
  for (SimDaemon& daemon : daemons) {
    if (frozen.contains(&daemon) || std::ranges::count(acting_, &daemon) > 0) continue;
    const std::int64_t writes_before = chaos.writes;
    as_process(daemon, [&] { daemon.run_cycle(); });
    if (chaos.writes != writes_before) swift.check_safety();
  }
}

void Simulation::run(double seconds) {
  run_until([] { return false; }, seconds);
}

bool Simulation::run_until(const std::function<bool()>& condition, double max_seconds) {
  for (const double end_s = swift.now_s() + max_seconds; swift.now_s() < end_s;) {
    tick();
    if (condition()) return true;
  }
  return false;
}

SimDaemon* Simulation::leader() {
  for (SimDaemon& daemon : daemons) {
    const bool can_act = !frozen.contains(&daemon) && std::ranges::count(acting_, &daemon) == 0;
    if (can_act && daemon.running() && daemon.controller().snapshot()->is_leader) return &daemon;
  }
  return nullptr;
}

SimDaemon& Simulation::front_daemon() {
  return leader() != nullptr ? *leader() : daemons.front();
}

std::shared_ptr<const daemon::Snapshot> Simulation::snapshot() {
  return front_daemon().controller().snapshot();
}

daemon::CommandResult Simulation::command(daemon::Command command) {
  if (command.actor.empty()) command.actor = "tester";
  SimDaemon& daemon = front_daemon();
  daemon::CommandResult result{"the daemon crashed"};
  as_process(daemon, [&] { result = daemon.execute(command); });
  return result;
}

bool Simulation::at_rest() {
  const auto seen = snapshot();
  const auto busy = [](const daemon::PolicyView& policy) {
    return policy.replicas_in_flight > 0 ||
           (!policy.rollouts.empty() && policy.rollouts.back().active());
  };
  return seen->is_leader && !seen->policies.empty() && std::ranges::none_of(seen->rings(), busy) &&
         swift.is_settled();
}

void Simulation::as_process(SimDaemon& daemon, const std::function<void()>& work) {
  acting_.push_back(&daemon);
  try {
    work();
  } catch (const Crash&) {
    daemon.kill();
  } catch (...) {
    acting_.pop_back();
    throw;
  }
  acting_.pop_back();
}

}  // namespace bacos::simulation
