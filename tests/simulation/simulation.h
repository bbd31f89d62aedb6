// The real control loop on a simulated cluster. All that happens follows from the seed.
#pragma once

#include <deque>
#include <functional>
#include <set>

#include "tests/simulation/sim_daemon.h"

namespace bacos::simulation {

// The defaults, but with short waits for a workload to last and a plan to be made.
daemon::Config simulated_config(const Topology& topology);

class Simulation {
 public:
  // Several daemons elect a leader through the simulated etcd.
  Simulation(const Topology& topology, const daemon::Config& config, std::uint64_t seed = 1,
             int daemon_count = 1);

  // One cycle's time passes for Swift, and clients write.
  void pass_time();
  // That, then a cycle of each daemon, with the safety rules checked after each. Throws Violation.
  void tick();
  void run(double seconds);
  // False if it has not come true after that long.
  bool run_until(const std::function<bool()>& condition, double max_seconds = 4 * 3600);

  // Null if no daemon that can act believes that it leads.
  SimDaemon* leader();
  // Both are of the leader, or else of the first daemon.
  std::shared_ptr<const daemon::Snapshot> snapshot();
  daemon::CommandResult command(daemon::Command command);

  // No rollout is active and all data is in place.
  bool at_rest();

  Chaos chaos;
  SimSwift swift;
  SimTraffic traffic{swift};
  SimEtcd etcd;
  std::deque<SimDaemon> daemons;
  std::set<const SimDaemon*> frozen;
  // Runs in every tick, also while a daemon is frozen in mid-cycle.
  std::function<void()> on_tick;

 private:
  SimDaemon& front_daemon();
  void as_process(SimDaemon& daemon, const std::function<void()>& work);

  double cycle_seconds_;
  std::vector<SimDaemon*> acting_;  // those in mid-call, the innermost last
};

}  // namespace bacos::simulation
