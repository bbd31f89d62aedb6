#include <fmt/core.h>

#include <cmath>

#include "api/server/daemon_api.h"
#include "base/log.h"
#include "base/process/service_signals.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/core/command.h"
#include "daemon/loop/loop_service.h"
#include "tests/simulation/commands/troubles.h"

namespace bacos::simulation {
namespace {

struct ServeOptions {
  int disks = 24;
  int port = daemon::kDefaultApiPort;
  double speed = 200;
  Path config_file;
  std::string note;
  std::string mode = "managed";
  bool has_databases = false;
  bool has_mover = false;
  std::vector<std::string> troubles;
  Path troubles_file;
};

Topology served_topology(const ServeOptions& options) {
  const int per_server = options.disks >= 200 ? 20 : 4;
  Topology topology = generated_topology(std::max(3, options.disks / per_server),
                                         per_server * 3 / 4, per_server / 4);
  topology.fill = 0.2;
  topology.has_databases = options.has_databases;
  topology.disks.front().note = options.note;
  return topology;
}

Troubles read_troubles(const ServeOptions& options, const SimSwift& swift) {
  constexpr std::size_t kMaxFileBytes = 1 << 20;
  Troubles troubles;
  for (const std::string& line : options.troubles) troubles.read_line(line, swift);
  if (options.troubles_file.empty()) return troubles;
  const std::string text = read_text_file(options.troubles_file, kMaxFileBytes);
  int number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    try {
      troubles.read_line(line, swift);
    } catch (const InputError& error) {
      throw InputError(
          fmt::format("{}, line {}: {}", options.troubles_file.string(), number, error.what()));
    }
  }
  return troubles;
}

int serve(const ServeOptions& options) {
  ServiceSignals signals;
  log::set_level(log::Level::kWarning);  // or every one of 10,000 disks would get a line
  const Topology topology = served_topology(options);
  daemon::Config config = simulated_config(topology);
  if (!options.config_file.empty()) config.api = daemon::load_api_config(options.config_file);
  config.api.port = static_cast<std::uint16_t>(options.port);
  config.balance.plan_seconds = kDaySeconds;  // a proposal stays long enough to be looked at
  config.rollout.mover.by_agents = options.has_mover;
  config.mode = daemon::meaning_of<daemon::Deployment>(options.mode).value_or(config.mode);
  config = daemon::reloaded(config, config);  // derives what the mode implies
  Simulation sim(topology, config);
  sim.traffic.proxy_measures = true;
  daemon::Controller& controller = sim.daemons.front().controller();
  Troubles troubles = read_troubles(options, sim.swift);
  std::string last_complaint;
  const auto pass_time = [&] {
    try {
      troubles = read_troubles(options, sim.swift);
      last_complaint.clear();
    } catch (const Error& error) {
      if (std::exchange(last_complaint, error.what()) != error.what())
        log::warning("{}; the troubles stay as they were", error.what());
    }
    const double wave = std::sin(sim.swift.now_s() / 300);
    sim.traffic.clients.count = std::round(static_cast<double>(topology.disks.size()) * (4 + wave));
    sim.traffic.clients.read_share = 0.8 + std::round(3 * wave) / 100;
    troubles.inflict(sim, config.balance.cycle_seconds);
    sim.pass_time();
    return config.balance.cycle_seconds / options.speed;
  };
  // One window of traffic, so that a plan can be asked for at once.
  while (sim.swift.now_s() < config.balance.window_seconds - config.balance.cycle_seconds)
    pass_time();
  daemon::LoopService service(controller, pass_time);
  const net::HttpServer server(api::server_options(config.api), api::daemon_routes(service));
  fmt::print("a simulated cluster is at {}\n", server.url());
  std::fflush(stdout);
  signals.run_until_stopped({});
  return cli::kExitOk;
}

void add_serve_command(cli::Command& root) {
  auto options = std::make_shared<ServeOptions>();
  cli::Command command = root.subcommand("serve", "Serve the API and the web page");
  command.option("--disks", options->disks, "About how many").range(12, 60000).show_default();
  command.option("--port", options->port, "0 takes a free one").range(0, 65535).show_default();
  command.option("--speed", options->speed, "Simulated seconds in a real one")
      .range(0.01, 1e6)
      .show_default();
  command.option("--config", options->config_file, "A file whose [api] table gives tokens and TLS");
  command.option("--note", options->note, "The first disk's note");
  command.option("--mode", options->mode, "Who deploys rings; in the git mode, nobody here does")
      .one_of({"managed", "git", "observe"})
      .show_default();
  command.flag("--databases", options->has_databases, "Add an account and a container ring");
  command.flag("--mover", options->has_mover, "Let the agents copy partitions");
  command.option("--trouble", options->troubles, fmt::format("Any number of {}", kTroublesHelp));
  command.option("--troubles", options->troubles_file,
                 "A file of such lines. It is read in every cycle, so troubles can come and go");
  command.example("bacos-simulate serve --trouble 'down 127.1.0.2' --trouble 'errors 37'");
  command.action([options](const cli::Output&) { return serve(*options); });
}

const cli::Registration kServeCommand(add_serve_command);

}  // namespace
}  // namespace bacos::simulation
