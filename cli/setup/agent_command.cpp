#include <memory>

#include "agent/node/routes.h"
#include "base/log.h"
#include "base/process/service_signals.h"
#include "cli/core/command.h"

namespace bacos::cli {
namespace {

int run_agent(const Path& config_file) {
  ServiceSignals signals;
  const agent::AgentConfig config = agent::load_agent_config(config_file);
  agent::Agent agent(config);
  net::HttpServer server(agent::agent_server_options(config), agent::agent_routes(agent));
  log::info("the agent listens on {}", server.url());
  for (const auto& [what, fix] : agent.checks().problems) log::warning("{}; {}", what, fix);
  signals.run_until_stopped({.reload = [&] {
    server.reload(agent::agent_server_options(agent::load_agent_config(config_file)));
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
