#include "daemon/act/live_cluster.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <mutex>

#include "base/digest.h"
#include "base/error.h"
#include "base/process/process.h"
#include "base/stop.h"
#include "base/text.h"
#include "daemon/act/live_survey.h"
#include "ring/formats/files.h"
#include "ring/metrics.h"

namespace bacos::daemon {
namespace {

constexpr auto kPublishTimeLimit = std::chrono::minutes(10);
constexpr auto kProbeTimeLimit = std::chrono::seconds(60);  // a server may have to rehash

// Changes whenever the file does.
std::string file_stamp(const Path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) return "";
  return fmt::format("{} {} {}.{};", status.st_ino, status.st_size, status.st_ctim.tv_sec,
                     status.st_ctim.tv_nsec);
}

// In one pass, so that a value which looks like a placeholder stays text.
std::string fill_placeholders(std::string_view argument,
                              const std::map<std::string, std::string>& values) {
  std::string filled;
  while (!argument.empty()) {
    const auto match = std::ranges::find_if(
        values, [&](const auto& value) { return argument.starts_with(value.first); });
    filled += match == values.end() ? argument.substr(0, 1) : match->second;
    argument.remove_prefix(match == values.end() ? 1 : match->first.size());
  }
  return filled;
}

// Why it failed, if it did.
std::string run_publish_command(const std::vector<std::string>& command, const Path& ring,
                                const std::string& host, const std::stop_token& stop) {
  throw_if_stopped(stop);
  if (host.starts_with('-')) return "its name would read as an option";
  std::vector<std::string> arguments;
  arguments.reserve(command.size());
  for (const std::string& argument : command) {
    arguments.push_back(fill_placeholders(argument, {{"{ring}", ring.string()}, {"{host}", host}}));
  }
  try {
    const ProcessResult result =
        run_process(arguments, kPublishTimeLimit, [&] { return stop.stop_requested(); });
    throw_if_stopped(stop);
    if (result.succeeded()) return "";
    return fmt::format("{} ended with {}: {}", command.front(), result.exit_code,
                       trim(result.errors).substr(0, 300));
  } catch (const Error& error) {
    return error.what();
  }
}

// Replicas by disk.
std::map<DiskKey, std::size_t> holders_in(const ring::Ring& ring) {
  const std::vector<std::size_t> replicas = ring::replica_counts(ring);
  std::map<DiskKey, std::size_t> holders;
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (device && replicas[device->id] > 0) holders[key_of(*device)] += replicas[device->id];
  }
  return holders;
}

template <typename Value>
Failures failures_among(const std::vector<std::string>& hosts,
                        const agent::AgentReplies<Value>& replies) {
  Failures failures;
  for (std::size_t at = 0; at < hosts.size(); ++at) {
    if (!replies[at].ok()) failures[hosts[at]] = replies[at].error;
  }
  return failures;
}

class LiveCluster : public Cluster {
 public:
  LiveCluster(const Config& config, bool with_telemetry)
      : config_(config), survey_(config), agents_(config.agents.client) {
    if (with_telemetry) telemetry_.emplace(config.telemetry);
  }

  Survey survey(const std::vector<Node>& nodes) override {
    Survey survey = survey_.take(nodes);
    const std::lock_guard lock(mutex_);
    for (const Node& node : nodes) {
      if (!config_.agents.enabled && node.ports.empty() && node.database_ports.empty())
        survey[node.host].ring_md5s = sent_[node.host];
    }
    return survey;
  }

  Survey survey_once(const std::vector<Node>& nodes) override {
    return LiveSurvey(config_).take(nodes);
  }

  // Most proxies have no live routing, so a refusal is no fault.
  std::vector<swift::RoutingWindow> ask_proxies(double seconds) override {
    std::vector<swift::RoutingWindow> windows;
    if (!config_.agents.enabled) {
      try {
        return {own_proxy_.look(seconds)};
      } catch (const InputError&) {
        return {};
      }
    }
    for (auto& reply : agents_.routing(agents_on(config_.proxies), seconds)) {
      if (reply.value) windows.push_back(std::move(*reply.value));
    }
    return windows;
  }

  classifier::TrafficTotals drain_traffic() override {
    return telemetry_ ? telemetry_->drain() : classifier::TrafficTotals();
  }

  std::vector<swift::ObjectAccess> drain_accesses() override {
    return telemetry_ ? telemetry_->drain_accesses() : std::vector<swift::ObjectAccess>();
  }

  std::vector<std::string> telemetry_problems() override {
    return telemetry_ ? telemetry_->problems() : std::vector<std::string>();
  }

  std::optional<RingFiles> read_files(const swift::RingId& ring_id, bool always) override {
    const Path& builder = config_.policy(ring_id).builder;
    const Path ring = ring::ring_path_for(builder);
    // The folder's stamp shows a new composite ring.
    const std::string stamp =
        file_stamp(builder) + file_stamp(ring) + file_stamp(builder.parent_path() / ".");
    if (!note_stamp(ring_id, stamp) && !always) return std::nullopt;
    std::string bytes = ring::read_ring_bytes(builder);
    std::string composite = ring::component_of(builder, bytes);
    return RingFiles{std::move(bytes), file_stamp(ring).empty() ? "" : ring::read_ring_bytes(ring),
                     std::move(composite)};
  }

  void write_files(const swift::RingId& ring_id, const ring::Builder& builder, bool with_ring,
                   const std::string& expected_digest) override {
    const Path& path = config_.policy(ring_id).builder;
    // There a ring is published by being written, which a former leader must not be able to do.
    std::error_code ignored;
    const bool agents_own_folder =
        !config_.etcd.endpoints.empty() &&
        std::filesystem::equivalent(path.parent_path() / ".", config_.swift_dir, ignored);
    if (agents_own_folder &&
        ring::builder_digest(ring::serialize_builder(builder)) == expected_digest)
      return;
    ring::save_builder(
        path, builder,
        {.expected_digest = expected_digest, .with_ring = with_ring && !agents_own_folder});
    ring::prune_backups(path, config_.kept_backups);
  }

  void write_summary(const swift::RingId& ring_id, const std::string& text) override {
    const Path folder = config_.policy(ring_id).builder.parent_path();
    write_file_atomically(folder / fmt::format("bacos-step-{}.txt", ring_id.name()), text);
  }

  Failures raise_fence(const std::vector<std::string>& hosts, std::uint64_t fence) override {
    if (!config_.agents.enabled) return {};
    return failures_among(hosts, agents_.fence(agents_on(hosts), fence));
  }

  Failures publish_ring(const swift::RingId& ring_id, const std::string& ring_file,
                        const std::vector<std::string>& hosts, std::uint64_t fence,
                        const std::stop_token& stop) override {
    const std::string name = ring_id.name();
    const std::vector<std::string>& command = config_.rollout.publish_command;
    if (command.empty())
      return failures_among(hosts, agents_.install_ring(agents_on(hosts), name, ring_file, fence));

    const TemporaryFolder folder;
    const Path ring = folder.path() / (name + ".ring.gz");
    write_file_atomically(ring, ring_file);
    const bool per_host = join(command, " ").find("{host}") != std::string::npos;
    const std::string common_failure = per_host ? "" : run_publish_command(command, ring, "", stop);
    Failures failures;
    for (const std::string& host : hosts) {
      std::string failure =
          per_host ? run_publish_command(command, ring, host, stop) : common_failure;
      if (failure.empty()) {
        const std::lock_guard lock(mutex_);
        sent_[host][name] = md5_hex(ring_file);
      } else {
        failures[host] = std::move(failure);
      }
    }
    return failures;
  }

  Failures publish_read_weights(const std::string& document, const std::vector<std::string>& hosts,
                                std::uint64_t fence) override {
    return failures_among(hosts, agents_.install_read_weights(agents_on(hosts), document, fence));
  }

  std::map<std::string, swift::Answer<std::vector<agent::CopyReport>>> order_copies(
      const std::map<std::string, agent::CopyOrders>& orders, std::uint64_t fence) override {
    std::vector<std::pair<agent::AgentAddress, agent::CopyOrders>> requests;
    requests.reserve(orders.size());
    for (const auto& [host, own] : orders)
      requests.emplace_back(agent::AgentAddress{host, config_.agents.port}, own);
    auto replies = agents_.order_copies(requests, fence);
    std::map<std::string, swift::Answer<std::vector<agent::CopyReport>>> answers;
    for (std::size_t at = 0; at < requests.size(); ++at)
      answers[requests[at].first.host] = {.value = std::move(replies[at].value),
                                          .error = replies[at].error};
    return answers;
  }

  std::vector<swift::Answer<swift::SuffixHashes>> probe(
      const std::vector<swift::PartitionPlace>& places) override {
    net::HttpClient client({.timeout = kProbeTimeLimit,
                            .concurrency_per_server = 2,
                            .stop = config_.agents.client.stop});
    return swift::probe_partitions(client, places);
  }

  std::vector<swift::Answer<swift::DatabasePass>> database_passes(
      const swift::RingId& ring_id, const std::vector<swift::Server>& servers) override {
    net::HttpClient client(
        {.timeout = config_.agents.client.timeout, .stop = config_.agents.client.stop});
    return swift::query_database_passes(client, servers, ring_id);
  }

  std::vector<std::optional<bool>> may_hold_data(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places) override {
    std::vector<std::optional<bool>> answers(places.size());
    if (!config_.agents.enabled) return answers;
    std::vector<agent::AgentPartitions> requests;
    std::map<DiskKey, std::size_t> open_request;
    std::vector<std::size_t> request_of;
    for (const auto& [disk, partition] : places) {
      const auto [open, is_first] = open_request.try_emplace(disk);
      if (is_first || requests[open->second].partitions.size() == agent::AgentPartitions::kMost) {
        open->second = requests.size();
        requests.push_back({agent_disk(disk)});
      }
      requests[request_of.emplace_back(open->second)].partitions.push_back(partition);
    }
    const auto replies = agents_.held_partitions(requests, ring_id.policy);
    for (std::size_t at = 0; at < places.size(); ++at) {
      if (const auto& held = replies[request_of[at]].value)
        answers[at] = held->contains(places[at].partition);
    }
    return answers;
  }

  std::vector<std::optional<agent::ObjectVersions>> list_objects(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places,
      const std::string& suffix, double recent_seconds) override {
    std::vector<std::optional<agent::ObjectVersions>> listings(places.size());
    if (!config_.agents.enabled) return listings;
    std::vector<agent::AgentSuffix> requests;
    requests.reserve(places.size());
    for (const auto& [disk, partition] : places)
      requests.push_back({agent_disk(disk), partition, suffix});
    auto replies = agents_.list_objects(requests, ring_id.policy, recent_seconds);
    for (std::size_t at = 0; at < places.size(); ++at) listings[at] = std::move(replies[at].value);
    return listings;
  }

  std::vector<std::optional<agent::Databases>> list_databases(
      const swift::RingId& ring_id, const std::vector<DiskPartition>& places) override {
    std::vector<std::optional<agent::Databases>> listings(places.size());
    if (!config_.agents.enabled) return listings;
    std::vector<agent::AgentSuffix> requests;
    requests.reserve(places.size());
    for (const auto& [disk, partition] : places) requests.push_back({agent_disk(disk), partition});
    auto replies = agents_.list_databases(requests, ring_id.name());
    for (std::size_t at = 0; at < places.size(); ++at) listings[at] = std::move(replies[at].value);
    return listings;
  }

  std::string why_in_use(const DiskKey& disk, bool is_gone) override {
    std::set<std::string> left;
    try {
      for (const auto& entry : std::filesystem::directory_iterator(config_.swift_dir)) {
        const std::string name = entry.path().filename();
        if (!name.ends_with(".ring.gz") || may_lag(name)) continue;
        const std::map<DiskKey, std::size_t>& replicas = holders_of(entry.path());
        if (replicas.contains(disk))
          left.insert(
              fmt::format("{} keeps {} on it", name, counted(replicas.at(disk), "replica")));
      }
    } catch (const std::exception& error) {
      return error.what();
    }
    if (!left.empty() || is_gone || !config_.agents.enabled)
      return join({left.begin(), left.end()}, "; ");
    const agent::AgentReply<bool> empty = agents_.is_empty({agent_disk(disk)}).front();
    if (!empty.value) return empty.error;
    return *empty.value ? "" : kDataIsLeft;
  }

  agent::FioJob measure(const DiskKey& disk) override {
    const auto running = fio_jobs_.extract(disk);
    const agent::AgentReply<agent::FioJob> reply =
        running ? agents_.poll_fio({{agent_disk(disk).agent, running.mapped()}}).front()
                : agents_.start_fio({agent_disk(disk)}, config_.classify.fio).front();
    if (!reply.ok()) return {.state = agent::FioJob::State::kFailed, .error = reply.error};
    if (!reply.value->finished()) fio_jobs_[disk] = reply.value->id;
    return *reply.value;
  }

 private:
  // Returns whether it is new.
  bool note_stamp(const swift::RingId& ring_id, const std::string& stamp) {
    const std::lock_guard lock(mutex_);
    return std::exchange(stamps_[ring_id], stamp) != stamp;
  }

  // The daemon knows its own rings, and nothing sends them to this machine unless it is a node.
  bool may_lag(const std::string& file) const {
    return config_.mode == Deployment::kGit &&
           std::ranges::any_of(config_.rings(), [&](const PolicyConfig& held) {
             return file == held.ring().name() + ".ring.gz";
           });
  }

  // A server's disks drain together, and each asks about every ring.
  const std::map<DiskKey, std::size_t>& holders_of(const Path& ring) {
    auto& [known_stamp, holders] = holders_[ring];
    const std::string stamp = file_stamp(ring);
    if (stamp.empty() || stamp != known_stamp) {
      holders = holders_in(ring::load_ring(ring));
      known_stamp = stamp;
    }
    return holders;
  }

  std::vector<agent::AgentAddress> agents_on(const std::vector<std::string>& hosts) const {
    std::vector<agent::AgentAddress> agents;
    agents.reserve(hosts.size());
    for (const std::string& host : hosts) agents.push_back({host, config_.agents.port});
    return agents;
  }

  agent::AgentDisk agent_disk(const DiskKey& disk) const {
    return {{disk.host, config_.agents.port}, disk.device};
  }

  Config config_;
  LiveSurvey survey_;
  agent::AgentClient agents_;
  swift::RoutingWatch own_proxy_{config_.routing_state_dir};
  std::optional<swift::TelemetryIntake> telemetry_;
  std::map<Path, std::pair<std::string, std::map<DiskKey, std::size_t>>> holders_;
  std::map<DiskKey, std::string> fio_jobs_;
  std::mutex mutex_;  // guards the two below
  std::map<swift::RingId, std::string> stamps_;
  // By host and ring name: all that is known of a proxy with neither recon nor an agent.
  std::map<std::string, std::map<std::string, std::string>> sent_;
};

}  // namespace

std::unique_ptr<Cluster> connect_cluster(Config config, bool with_telemetry,
                                         const std::stop_token& stop) {
  config.agents.client.stop = stop;
  return std::make_unique<LiveCluster>(config, with_telemetry);
}

FileLock lock_state_folder(const Config& config) {
  std::error_code reported_by_the_lock;
  std::filesystem::create_directories(config.state_dir, reported_by_the_lock);
  try {
    return {config.state_dir / "lock", std::chrono::seconds(1)};
  } catch (const Refusal&) {
    throw Refusal(
        fmt::format("{}: a daemon or a training run is using it", config.state_dir.string()));
  }
}

}  // namespace bacos::daemon
