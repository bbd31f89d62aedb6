#include <fmt/core.h>

#include <algorithm>

#include "base/json.h"
#include "base/log.h"
#include "base/units.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "tests/simulation/simulation.h"

namespace bacos::simulation {
namespace {

constexpr int kServersInAll = 60;
constexpr int kDisksOfAServer = 20;

struct RefreshOptions {
  int servers = 14;
  double terabytes = 5.6;
  double megabytes_per_second = 40;
  double pass_hours = 6;
};

double days_to_refresh(const RefreshOptions& options, bool by_agents) {
  Topology topology = generated_topology(kServersInAll, kDisksOfAServer, 0);
  topology.part_power = 14;
  topology.pass_seconds = 3600 * options.pass_hours;
  topology.has_timed_passes = true;
  const double replicas_on_a_disk =
      3.0 * (1 << topology.part_power) / static_cast<double>(topology.disks.size());
  topology.copy_seconds =
      1e6 * options.terabytes / replicas_on_a_disk / options.megabytes_per_second;
  daemon::Config config = simulated_config(topology);
  config.balance.cycle_seconds = config.balance.window_seconds = 900;
  config.balance.plan_seconds = 1e9;
  config.rollout.stale_seconds = 0;
  config.rollout.mover.by_agents = by_agents;
  Simulation sim(topology, config);
  sim.traffic.clients.offered_per_second = 1000;
  sim.daemons.front().store.save_training_rows(0, {{25, 80, {{"any", 1}}, 1, 0}});
  sim.run(3600);
  daemon::Command join{.verb = daemon::Verb::kJoin, .weight = topology.disks.front().gigabytes};
  daemon::Command drain{.verb = daemon::Verb::kDrain};
  for (int at = 0; at < options.servers * kDisksOfAServer; ++at) {
    DiskSpec disk = topology.disks[at];
    if (at % kDisksOfAServer == 0) drain.devices.push_back(disk.host);
    disk.host = fmt::format("127.3.0.{}", 1 + at / kDisksOfAServer);
    sim.swift.add_disk(disk);
    join.devices.push_back(fmt::format("r1z{}-{}:6200/{}", disk.zone, disk.host, disk.name));
  }
  const double started_s = sim.swift.now_s();
  sim.command(join);
  sim.command(drain);
  const auto is_emptied = [&] {
    return std::ranges::count(sim.snapshot()->disks, daemon::DiskState::kSafeToUnplug,
                              &daemon::DiskView::state) == options.servers * kDisksOfAServer;
  };
  if (!sim.run_until(is_emptied, 120 * kDaySeconds)) throw Error("the refresh did not end");
  return (sim.swift.now_s() - started_s) / kDaySeconds;
}

int run_refresh(const RefreshOptions& options, const cli::Output& output) {
  log::set_level(log::Level::kOff);
  try {
    const double by_passes = days_to_refresh(options, false);
    const double by_mover = days_to_refresh(options, true);
    output.result(
        {{"simulated", true}, {"days_with_passes", by_passes}, {"days_with_mover", by_mover}},
        fmt::format("SIMULATED: replacing {} of {} servers takes {:.1f} days with Swift's passes, "
                    "and {:.1f} days with the mover.\n",
                    options.servers, kServersInAll, by_passes, by_mover));
  } catch (const Violation& violation) {
    throw Error(violation.rule);
  }
  return cli::kExitOk;
}

void add_refresh_command(cli::Command& root) {
  auto options = std::make_shared<RefreshOptions>();
  cli::Command command =
      root.subcommand("refresh", "Replace servers among 1,200 disks, with the mover and without");
  command.option("--servers", options->servers, "To replace").range(1, 30).show_default();
  command.option("--terabytes", options->terabytes, "On each disk").range(0.1, 100).show_default();
  command.option("--mb-per-second", options->megabytes_per_second, "That a disk can copy")
      .range(1, 1000)
      .show_default();
  command.option("--pass-hours", options->pass_hours, "Of a pass that copies nothing")
      .range(0.1, 100)
      .show_default();
  command.action([options](const cli::Output& output) { return run_refresh(*options, output); });
}

const cli::Registration kRefreshCommand(add_refresh_command);

}  // namespace
}  // namespace bacos::simulation
