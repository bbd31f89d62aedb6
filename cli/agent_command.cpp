#include <memory>

#include "api/agent_routes.h"
#include "api/service_lifecycle.h"
#include "base/log.h"
#include "cli/command.h"

namespace bacos::cli {
namespace {

int run_agent(const Path& config_file) {
  api::ServiceSignals signals;
  const daemon::AgentConfig config = daemon::load_agent_config(config_file);
  daemon::Agent agent(config);
  api::HttpServer server(api::agent_server_options(config), api::agent_routes(agent));
  log::info("the agent listens on {}", server.url());
  for (const auto& [what, fix] : agent.checks().problems) log::warning("{}; {}", what, fix);
  signals.run_until_stopped({.reload = [&] {
    server.reload(api::agent_server_options(daemon::load_agent_config(config_file)));
    log::info("reloaded the token and the certificate");
  }});
  return kExitOk;
}

void add_agent_commands(Command& root) {
  auto config_file = std::make_shared<Path>("/etc/bacos/agent.toml");
  Command agent = root.subcommand("agent", "Run the daemon's helper on a storage node or a proxy");
  agent.option("--config", *config_file, "The configuration").value_name("FILE").show_default();
  agent.example("bacos agent --config /etc/bacos/agent.toml");
  agent.action([config_file](const Output&) { return run_agent(*config_file); });
}

const Registration kAgentCommands(add_agent_commands);

}  // namespace
}  // namespace bacos::cli
