#include "daemon/state/config.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/settings.h"
#include "base/text.h"
#include "base/units.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

constexpr int kConfigFormat = 1;
constexpr double kYearSeconds = 365.0 * 24 * 3600;

std::string local_host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

// "127.0.0.1:7480" or "[::1]:7480".
std::pair<std::string, std::uint16_t> read_endpoint(const Settings& table, const std::string& key,
                                                    const std::string& fallback) {
  const std::string text(trim(table.text(key, fallback)));
  const std::size_t colon = text.rfind(':');
  std::string host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const double port = parse_number(text.substr(colon + 1)).value_or(-1);
  if (colon == std::string::npos || host.empty() || port < 0 || port > 65535 ||
      port != std::floor(port) || (!bracketed && host.find(':') != std::string::npos)) {
    throw table.error(key, "must be an address and a port, such as 127.0.0.1:7480 or [::1]:7480");
  }
  return {host, static_cast<std::uint16_t>(port)};
}

ApiConfig read_api(const Settings& table) {
  ApiConfig api;
  std::tie(api.address, api.port) =
      read_endpoint(table, "listen", fmt::format("{}:{}", api.address, api.port));
  api.tls_certificate = table.path("tls_certificate");
  api.tls_key = table.path("tls_key");
  if (api.tls_certificate.empty() != api.tls_key.empty()) {
    throw table.error("tls_key", "and tls_certificate are needed together");
  }
  std::set<std::string> seen;
  for (const Settings& entry : table.tables("tokens")) {
    const std::string role = entry.choice("role", {"viewer", "operator"});
    ApiToken token{entry.text("name", role), entry.secret("token"), role == "operator"};
    entry.reject_unknown_keys();
    if (token.token.empty()) throw entry.error("token", "or token_file is needed");
    if (!seen.insert(token.token).second) throw entry.error("token", "is that of another entry");
    api.tokens.push_back(std::move(token));
  }
  return api;
}

AgentsConfig read_agents(const Settings& table, Deployment mode) {
  AgentsConfig agents;
  agents.enabled = table.flag("enabled", mode == Deployment::kManaged);
  agents.port = static_cast<std::uint16_t>(table.integer("port", agents.port, 1, 65535));
  agents.client.token = table.secret("token");
  agents.client.tls = table.flag("tls", false);
  agents.client.ca_file = table.path("ca_file");
  agents.client.timeout =
      std::chrono::milliseconds(std::lround(table.number("timeout_seconds", 5, 0.1, 600) * 1000));
  return agents;
}

swift::TelemetryOptions read_telemetry(const Settings& table) {
  swift::TelemetryOptions telemetry;
  if (!table.has("statsd") || !table.text("statsd").empty()) {
    std::tie(telemetry.statsd_address, telemetry.statsd_port) =
        read_endpoint(table, "statsd", "127.0.0.1:8125");
  }
  telemetry.proxy_logs = table.paths("proxy_logs");
  telemetry.log_template = table.text("log_template");
  return telemetry;
}

ClassifyConfig read_classify(const Settings& table) {
  ClassifyConfig classify;
  classify.automatic = table.flag("automatic", true);
  classifier::FioOptions& fio = classify.fio;
  fio.size_mib = table.integer("size_mib", fio.size_mib, 1, 1 << 20);
  fio.seconds = table.number("seconds", fio.seconds, 1, 3600);
  fio.queue_depth = static_cast<int>(table.integer("queue_depth", fio.queue_depth, 1, 256));
  const Settings classes = table.table("classes");
  for (const std::string& name : classes.keys()) {
    classify.classes.push_back({name, classes.number(name, 0, 0, 1e9)});
  }
  try {
    if (!classify.classes.empty()) classify.classes = classifier::sorted_classes(classify.classes);
  } catch (const InputError& cause) {
    throw table.error("classes", fmt::format("is wrong: {}", cause.what()));
  }
  return classify;
}

BalanceConfig read_balance(const Settings& table) {
  BalanceConfig balance;
  balance.automatic = table.choice("mode", {"propose", "auto"}) == "auto";
  balance.use_matrix = table.choice("strategy", {"model", "matrix"}) == "matrix";
  balance.matrix_file = table.path("matrix_file");
  planner::Limits& limits = balance.limits;
  limits.max_fill = table.number("max_fill_percent", limits.max_fill * 100, 1, 100) / 100;
  limits.allow_dispersion_loss = table.flag("allow_dispersion_loss", false);
  limits.read_steering = table.flag("read_steering", true);
  limits.least_gain = table.number("least_gain_percent", limits.least_gain * 100, 0, 1e4) / 100;
  if (const double terabytes = table.number("max_move_tb", 0, 0, 1e9); terabytes > 0)
    limits.max_bytes = terabytes * 1e12;
  limits.growth_days = table.number("growth_days", limits.growth_days, 0, 36500);
  balance.left_alone = table.texts("leave_alone");
  for (const std::string& search : balance.left_alone) {
    try {
      ring::search_devices({}, search);
    } catch (const InputError& error) {
      throw table.error("leave_alone", error.what());
    }
  }
  constexpr double kBytesPerGbit = 1e9 / 8;
  balance.node_bytes_per_second =
      kBytesPerGbit *
      table.number("node_gbit", balance.node_bytes_per_second / kBytesPerGbit, 0, 1e6);
  balance.network_bytes_per_second = kBytesPerGbit * table.number("network_gbit", 0, 0, 1e6);
  balance.proxy_requests_per_second = table.number("proxy_rate", 0, 0, 1e9);
  balance.post_quorum_seconds =
      table.number("post_quorum_seconds", balance.post_quorum_seconds, 0, 3600);
  balance.cycle_seconds = table.number("cycle_seconds", balance.cycle_seconds, 0.05, 3600);
  balance.window_seconds = table.number("window_seconds", balance.window_seconds, 0.1, kDaySeconds);
  balance.plan_seconds = table.number("plan_seconds", balance.plan_seconds, 0.1, kYearSeconds);
  balance.lasting_seconds =
      table.number("lasting_seconds", balance.lasting_seconds, 0, 7 * kDaySeconds);
  return balance;
}

MoverConfig read_mover(const Settings& table) {
  MoverConfig mover{.by_agents = table.choice("mover", {"swift", "agent"}) == "agent",
                    .budget_seconds = table.number("copy_budget_ms", 0, 0, 1e7) / 1000};
  mover.max_copies_per_disk = static_cast<double>(table.integer("max_copies_per_disk", 4, 1, 16));
  mover.max_copies_per_node =
      table.integer("max_copies_per_node", 16, 1, agent::CopyOrders::kMostRuns / 2);
  const auto read_cap = [&](const std::string& key, double& bytes_per_second) {
    if (const double megabytes = table.number(key, 0, 0, 1e7); megabytes > 0)
      bytes_per_second = 1e6 * megabytes;
  };
  read_cap("max_copy_mb_per_second", mover.max_bytes_per_second);
  read_cap("max_region_mb_per_second", mover.max_far_bytes_per_second);
  return mover;
}

RolloutConfig read_rollout(const Settings& table) {
  RolloutConfig rollout;
  if (table.is_text("alpha") && to_lower(trim(table.text("alpha"))) == "auto") {
    rollout.alpha.reset();
  } else {
    rollout.alpha = table.number("alpha", *rollout.alpha, 0.001, 1);
  }
  const auto read_seconds = [&](const std::string& key, double& seconds) {
    seconds = table.number(key, seconds, 0, kYearSeconds);
  };
  read_seconds("ring_reload_seconds", rollout.ring_reload_seconds);
  read_seconds("stale_seconds", rollout.stale_seconds);
  read_seconds("stalled_seconds", rollout.stalled_seconds);
  read_seconds("evacuate_after_seconds", rollout.evacuate_after_seconds);
  rollout.max_automatic_evacuations = table.integer(
      "max_automatic_evacuations", static_cast<int>(rollout.max_automatic_evacuations), 1, 1000);
  rollout.max_error_rate =
      table.number("max_error_percent", rollout.max_error_rate * 100, 0, 100) / 100;
  rollout.max_response_seconds = table.number("max_response_ms", 0, 0, 1e7) / 1000;
  rollout.max_harm = table.number("max_harm_percent", rollout.max_harm * 100, 1, 1e6) / 100;
  rollout.max_damage = table.number("max_damage_percent", rollout.max_damage * 100, 0, 100) / 100;
  rollout.probes_per_disk_second =
      table.number("probes_per_disk_second", rollout.probes_per_disk_second, 0.01, 1000);
  rollout.move_bytes_per_second =
      table.number("move_mb_per_second", rollout.move_bytes_per_second / 1e6, 0.001, 1e6) * 1e6;
  for (const std::string& span : table.texts("allowed_hours")) {
    try {
      rollout.allowed_hours.allow(span);
    } catch (const InputError& cause) {
      throw table.error("allowed_hours", fmt::format("is wrong: {}", cause.what()));
    }
  }
  rollout.quiet_hours = static_cast<int>(table.integer("quiet_hours", rollout.quiet_hours, 0, 23));
  rollout.quiet_hours_when_approved = table.flag("quiet_hours_when_approved", false);
  if (table.is_text("publish_command")) {
    throw table.error("publish_command", "must be a list of arguments, since no shell splits it");
  }
  rollout.publish_command = table.texts("publish_command");
  rollout.mover = read_mover(table);
  return rollout;
}

EtcdConfig read_etcd(const Settings& table) {
  EtcdConfig etcd;
  etcd.endpoints = table.texts("endpoints");
  for (std::string& endpoint : etcd.endpoints) {
    if (!endpoint.starts_with("http://") && !endpoint.starts_with("https://")) {
      throw table.error("endpoints", "must each begin with http:// or https://");
    }
    while (endpoint.ends_with('/')) endpoint.pop_back();
  }
  etcd.prefix = table.text("prefix", etcd.prefix);
  etcd.lease_seconds = static_cast<int>(table.integer("lease_seconds", etcd.lease_seconds, 2, 600));
  etcd.compact = table.flag("compact", etcd.compact);
  etcd.tls.ca_file = table.path("ca_file");
  etcd.tls.certificate_file = table.path("certificate_file");
  etcd.tls.key_file = table.path("key_file");
  return etcd;
}

std::vector<PolicyConfig> find_policies(const Settings& cluster, const swift::SwiftConf& swift_conf,
                                        const Path& builder_dir,
                                        const std::vector<double>& chosen) {
  std::vector<PolicyConfig> policies;
  for (const swift::StoragePolicy& storage : swift_conf.policies) {
    const Path builder = builder_dir / (storage.ring_name() + ".builder");
    std::error_code ignored;
    if (chosen.empty() ? std::filesystem::exists(builder, ignored)
                       : std::ranges::count(chosen, storage.index) > 0) {
      policies.push_back({storage, builder});
    }
  }
  if (policies.size() < chosen.size()) {
    throw cluster.error("policies", "names a policy twice, or one that swift.conf lacks");
  }
  if (policies.empty()) {
    throw cluster.error("builder_dir",
                        fmt::format("is {}, which holds no object.builder", builder_dir.string()));
  }
  return policies;
}

std::vector<PolicyConfig> find_database_rings(const Path& builder_dir) {
  std::vector<PolicyConfig> rings;
  for (const auto kind : {swift::RingId::Kind::kAccount, swift::RingId::Kind::kContainer}) {
    const std::string name = swift::RingId{kind}.name();
    const Path builder = builder_dir / (name + ".builder");
    std::error_code ignored;
    if (std::filesystem::exists(builder, ignored)) rings.push_back({{.name = name}, builder, kind});
  }
  return rings;
}

void refuse_contradictions(const Settings& root, const Config& config) {
  const bool by_command = !config.rollout.publish_command.empty();
  const bool is_managed = config.mode == Deployment::kManaged;
  if (is_managed && !config.agents.enabled && !by_command) {
    throw root.table("agents").error(
        "enabled", R"(is false, so rollout.publish_command is needed, or cluster.mode = "git")");
  }
  if (config.mode == Deployment::kGit && by_command) {
    throw root.table("rollout").error("publish_command",
                                      "cannot be used in git mode, where your own tool deploys");
  }
  if (config.rollout.mover.by_agents && !config.agents.enabled && !config.only_observes())
    throw root.table("rollout").error("mover", R"(cannot be "agent" while the agents are off)");
  if (config.etcd.endpoints.empty()) return;
  if (by_command) {
    throw root.table("rollout").error(
        "publish_command", "cannot be used with etcd: only agents can refuse a former leader");
  }
  if (config.mode == Deployment::kGit) {
    throw root.table("etcd").error("endpoints",
                                   "cannot be used in git mode, where one daemon writes the steps");
  }
}

// What the mode rules out is switched off, so that changing the mode needs no other edit.
void restrict_to_mode(Config& config) {
  config.balance.limits.read_steering &= config.agents.enabled;  // they install the weights
  if (!config.only_observes()) return;
  config.balance.limits.read_steering = config.balance.automatic = false;
  config.classify.automatic = config.rollout.mover.by_agents = false;
  config.rollout.evacuate_after_seconds = 0;
}

}  // namespace

std::vector<std::reference_wrapper<const PolicyConfig>> Config::rings() const {
  std::vector<std::reference_wrapper<const PolicyConfig>> all(policies.begin(), policies.end());
  all.insert(all.end(), database_rings.begin(), database_rings.end());
  return all;
}

const PolicyConfig& Config::policy(const swift::RingId& ring) const {
  if (ring.policy_index()) return policy(ring.policy);
  const auto found = std::ranges::find(database_rings, ring, &PolicyConfig::ring);
  if (found == database_rings.end()) throw InputError("bacos does not hold " + ring.text());
  return *found;
}

const PolicyConfig& Config::policy(int index) const {
  for (const PolicyConfig& candidate : policies) {
    if (candidate.storage.index == index) return candidate;
  }
  throw InputError(
      fmt::format("{}: policy {} is not one that bacos balances", file.string(), index));
}

Config load_config(const Path& file) {
  const Settings root = Settings::load(file);
  if (root.integer("version", kConfigFormat, 1, 1'000'000) > kConfigFormat) {
    throw root.error("version", "is that of a newer bacos");
  }
  Config config;
  config.file = file;
  config.name = root.text("name", local_host_name());
  config.state_dir = root.path("state_dir", config.state_dir);
  config.history_days = root.number("history_days", config.history_days, 1, 3650);
  config.kept_backups = root.integer("kept_backups", 50, 1, 1'000'000);
  const Settings cluster = root.table("cluster");
  config.swift_dir = cluster.path("swift_dir", config.swift_dir);
  const Path builder_dir = cluster.path("builder_dir", config.swift_dir);
  const std::vector<double> chosen = cluster.numbers("policies", {}, 0, 1e6);
  config.proxies =
      cluster.has("proxies") ? cluster.texts("proxies") : std::vector<std::string>{"127.0.0.1"};
  config.mode = meaning_of<Deployment>(cluster.choice("mode", {"managed", "git", "observe"}))
                    .value_or(config.mode);
  config.staging = cluster.flag("staging", false);
  config.api = read_api(root.table("api"));
  config.agents = read_agents(root.table("agents"), config.mode);
  config.telemetry = read_telemetry(root.table("telemetry"));
  config.routing_state_dir =
      root.table("telemetry").path("routing_state_dir", config.routing_state_dir);
  config.classify = read_classify(root.table("classify"));
  config.balance = read_balance(root.table("balance"));
  config.rollout = read_rollout(root.table("rollout"));
  config.etcd = read_etcd(root.table("etcd"));
  // A publish command that was written for object rings might put any other in their place.
  const bool holds_databases =
      cluster.flag("databases", cluster.has("mode") ||
                                    (chosen.empty() && config.rollout.publish_command.empty()));
  root.reject_unknown_keys();

  refuse_contradictions(root, config);
  restrict_to_mode(config);
  config.swift_conf = swift::load_swift_conf(config.swift_dir / "swift.conf");
  config.policies = find_policies(cluster, config.swift_conf, builder_dir, chosen);
  if (holds_databases) config.database_rings = find_database_rings(builder_dir);
  return config;
}

std::string local_url(const ApiConfig& api) {
  const std::string host = api.address == "0.0.0.0" ? "127.0.0.1"
                           : api.address == "::"    ? "::1"
                                                    : api.address;
  return net::server_url(host, api.port, !api.tls_certificate.empty());
}

Config reloaded(Config running, const Config& changed) {
  running.balance = changed.balance;
  running.classify.classes = changed.classify.classes;
  std::vector<std::string> publish_command = std::move(running.rollout.publish_command);
  running.rollout = changed.rollout;
  running.rollout.publish_command = std::move(publish_command);
  restrict_to_mode(running);
  return running;
}

ApiConfig load_api_config(const Path& file) {
  return read_api(Settings::load(file).table("api"));
}

}  // namespace bacos::daemon
