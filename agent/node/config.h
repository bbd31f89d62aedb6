// The agent's configuration; config/agent.toml explains each key.
#pragma once

#include <cstdint>
#include <string>

#include "agent/protocol/reports.h"
#include "base/files.h"
#include "swift/telemetry/routing_state.h"

namespace bacos::agent {

struct MoverConfig {
  bool enabled = false;
  // Those of Swift's replicators. "{disk}" in one stands for the disk's name.
  Path object_config = "/etc/swift/object-server.conf";
  Path container_config = "/etc/swift/container-server.conf";
  Path account_config = "/etc/swift/account-server.conf";
  Path programs_dir = {};  // empty: they are on PATH
};

struct AgentConfig {
  std::string address = "127.0.0.1";
  std::uint16_t port = kDefaultAgentPort;
  std::string token = {};
  Path tls_certificate = {};
  Path tls_key = {};
  Path swift_dir = "/etc/swift";
  Path devices_dir = "/srv/node";
  bool mount_check = true;
  Path state_dir = "/var/lib/bacos-agent";
  Path routing_state_dir{swift::kDefaultStateDir};
  double probe_seconds = 5;
  int parallel_measurements = 2;
  MoverConfig mover = {};
};

// Throws InputError.
AgentConfig load_agent_config(const Path& file);

}  // namespace bacos::agent
