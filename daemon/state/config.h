// The daemon's configuration. config/bacos.toml explains every key.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/protocol/client.h"
#include "base/files.h"
#include "classifier/classes.h"
#include "classifier/fio.h"
#include "daemon/state/allowed_hours.h"
#include "daemon/state/words.h"
#include "net/http_client.h"
#include "planner/rules/inputs.h"
#include "swift/conf/swift_conf.h"
#include "swift/telemetry/telemetry.h"

namespace bacos::daemon {

inline constexpr std::uint16_t kDefaultApiPort = 7480;

// A ring that the daemon holds.
struct PolicyConfig {
  swift::StoragePolicy storage;  // of an account or container ring, only the name is set
  Path builder;
  swift::RingId::Kind kind = swift::RingId::Kind::kObject;

  swift::RingId ring() const { return {kind, storage.index}; }
};

struct ApiToken {
  std::string name;
  std::string token;
  bool is_operator = false;  // else a viewer
};

struct ApiConfig {
  std::string address = "127.0.0.1";
  std::uint16_t port = kDefaultApiPort;
  std::vector<ApiToken> tokens;
  Path tls_certificate;
  Path tls_key;
};

struct AgentsConfig {
  bool enabled = true;
  std::uint16_t port = agent::kDefaultAgentPort;
  agent::AgentClientOptions client;
};

struct ClassifyConfig {
  bool automatic = true;
  classifier::FioOptions fio;
  std::vector<classifier::DeviceClass> classes;  // empty: found from the gaps
};

struct BalanceConfig {
  bool automatic = false;  // mode = "auto"
  bool use_matrix = false;
  Path matrix_file;  // empty: the stored training rows, or else the model
  planner::Limits limits;
  std::vector<std::string> left_alone;  // search values, as in swift-ring-builder
  double node_bytes_per_second = planner::Calibration().node_bytes_per_second;
  double network_bytes_per_second = 0;   // of all proxies together; 0: ample
  double proxy_requests_per_second = 0;  // the same
  double post_quorum_seconds = planner::Policy().post_quorum_seconds;
  double cycle_seconds = 5;
  double plan_seconds = 300;
  double window_seconds = 60;
  double lasting_seconds = 6 * 3600;
};

struct MoverConfig {
  bool by_agents = false;     // else Swift's own passes move the data
  double budget_seconds = 0;  // for the 99th percentile of reads; 0: half again as long as before
  double max_copies_per_disk = 4;
  std::size_t max_copies_per_node = 16;
  double max_bytes_per_second = std::numeric_limits<double>::infinity();
  double max_far_bytes_per_second = std::numeric_limits<double>::infinity();  // between regions
};

struct RolloutConfig {
  std::optional<double> alpha = 0.25;  // none: automatic
  double ring_reload_seconds = 20;
  double max_error_rate = 0.01;
  double max_response_seconds = 0;  // 0: no limit
  double max_harm = 0.25;
  double max_damage = 0.05;  // the share of the disks with data that may be down
  double probes_per_disk_second = 5;
  double stale_seconds = 120;  // 0: telemetry may be silent
  double stalled_seconds = 24 * 3600;
  double move_bytes_per_second = 10e6;  // per disk, until a step has been timed
  AllowedHours allowed_hours;
  int quiet_hours = 8;  // of each day; 0: any time will do
  bool quiet_hours_when_approved = false;
  double evacuate_after_seconds = 0;  // 0: only an operator orders that
  std::size_t max_automatic_evacuations = 3;
  std::vector<std::string> publish_command;  // empty: through the agents
  MoverConfig mover;
};

struct EtcdConfig {
  std::vector<std::string> endpoints;  // empty: a single daemon
  std::string prefix = "/bacos";
  int lease_seconds = 10;
  bool compact = true;
  net::TlsOptions tls;
};

struct Config {
  Path file;
  std::string name;  // of this daemon; the host's by default
  Path swift_dir = "/etc/swift";
  Path state_dir = "/var/lib/bacos";
  Deployment mode = Deployment::kManaged;
  bool staging = false;
  double history_days = 30;
  std::size_t kept_backups = 50;  // of each builder
  swift::SwiftConf swift_conf;
  std::vector<PolicyConfig> policies;  // those to balance, by index
  std::vector<PolicyConfig> database_rings;
  std::vector<std::string> proxies;  // hosts that need rings and read weights
  ApiConfig api;
  AgentsConfig agents;
  swift::TelemetryOptions telemetry;
  Path routing_state_dir{swift::kDefaultStateDir};  // read where there are no agents
  ClassifyConfig classify;
  BalanceConfig balance;
  RolloutConfig rollout;
  EtcdConfig etcd;

  Path database() const { return state_dir / "bacos.db"; }
  // The object rings come first.
  std::vector<std::reference_wrapper<const PolicyConfig>> rings() const;
  bool only_observes() const { return mode == Deployment::kObserve; }
  // Throws InputError if the policy is not one to balance.
  const PolicyConfig& policy(int index) const;
  // The same for any ring that the daemon holds.
  const PolicyConfig& policy(const swift::RingId& ring) const;
};

// Also reads swift.conf. Throws InputError with the file, the line and the cause.
Config load_config(const Path& file);

// `running`, with those settings of `changed` that need no restart.
Config reloaded(Config running, const Config& changed);
// The [api] table alone, for clients, which may not be allowed to read swift.conf.
ApiConfig load_api_config(const Path& file);

inline planner::Policy planner_policy(const PolicyConfig& policy) {
  return {.data_fragments = policy.storage.erasure_coded ? policy.storage.data_fragments : 0};
}

// Where a client on the daemon's own machine reaches it.
std::string local_url(const ApiConfig& api);

}  // namespace bacos::daemon
