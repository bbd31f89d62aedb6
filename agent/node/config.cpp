#include "agent/node/config.h"

#include "base/settings.h"
#include "base/text.h"

namespace bacos::agent {
namespace {

MoverConfig read_mover(const Settings& table) {
  MoverConfig mover{.enabled = table.flag("enabled", false)};
  mover.object_config = table.path("object_config", mover.object_config);
  const Path folder = mover.object_config.parent_path();
  mover.container_config = table.path("container_config", folder / "container-server.conf");
  mover.account_config = table.path("account_config", folder / "account-server.conf");
  mover.programs_dir = table.path("programs_dir", mover.programs_dir);
  return mover;
}

}  // namespace

AgentConfig load_agent_config(const Path& file) {
  const Settings root = Settings::load(file);
  const Settings agent = root.table("agent");
  const AgentConfig defaults;
  AgentConfig config{
      .address = std::string(trim(agent.text("address", defaults.address))),
      .port = static_cast<std::uint16_t>(agent.integer("port", defaults.port, 0, 65535)),
      .token = agent.secret("token"),
      .tls_certificate = agent.path("tls_certificate"),
      .tls_key = agent.path("tls_key"),
      .swift_dir = agent.path("swift_dir", defaults.swift_dir),
      .devices_dir = agent.path("devices_dir", defaults.devices_dir),
      .mount_check = agent.flag("mount_check", defaults.mount_check),
      .state_dir = agent.path("state_dir", defaults.state_dir),
      .routing_state_dir = agent.path("routing_state_dir", defaults.routing_state_dir),
      .probe_seconds = agent.number("probe_seconds", defaults.probe_seconds, 0, 3600),
      .parallel_measurements = static_cast<int>(
          agent.integer("parallel_measurements", defaults.parallel_measurements, 1, 64)),
      .mover = read_mover(root.table("mover"))};
  root.reject_unknown_keys();
  if (config.token.empty()) {
    throw agent.error("token_file", "is needed: without a token, anyone could replace the rings");
  }
  if (config.tls_certificate.empty() != config.tls_key.empty()) {
    throw agent.error("tls_certificate", "and tls_key must be given together");
  }
  if (!std::filesystem::is_directory(config.swift_dir)) {
    throw agent.error("swift_dir",
                      "must be a folder, which " + config.swift_dir.string() + " is not");
  }
  return config;
}

}  // namespace bacos::agent
