#include "agent/protocol/client.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <span>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "net/http_client.h"
#include "ring/naming.h"

namespace bacos::agent {
namespace {

// Each request holds a copy of its body, so a large ring goes to few agents at a time.
constexpr std::size_t kAgentBatchBytes = std::size_t{32} << 20U;
constexpr std::chrono::milliseconds kFioPollInterval(250);
constexpr std::chrono::seconds kFioPollPatience(30);  // with an agent that does not answer

struct AgentTarget {
  AgentAddress agent;
  std::string path;
  std::string body = {};  // in place of the call's
};

struct AgentCall {
  std::string method = "GET";
  std::string_view body = {};
  std::string reply_key = {};  // the member that holds the value; empty for the whole reply
  bool is_long = false;
};

AgentFailure agent_failure_of(int status) {
  if (status == 0) return AgentFailure::kUnreachable;
  if (status == 401 || status == 403) return AgentFailure::kUnauthorized;
  if (status == 412) return AgentFailure::kFenced;
  return status / 100 == 4 ? AgentFailure::kRefused : AgentFailure::kBroken;
}

std::string agent_failure_cause(const net::HttpReply& reply) {
  try {
    return parse_json(reply.body, "the reply").at("detail").get<std::string>();
  } catch (const std::exception&) {
    return reply.failure();
  }
}

template <typename Value>
AgentReply<Value> failed_agent_reply(const AgentAddress& agent, AgentFailure failure,
                                     std::string_view cause) {
  return {.failure = failure, .error = fmt::format("agent {}: {}", agent.text(), cause)};
}

template <typename Value>
AgentReply<Value> read_agent_reply(const AgentAddress& agent, const net::HttpReply& reply,
                                   const std::string& key) {
  if (!reply.ok()) {
    return failed_agent_reply<Value>(agent, agent_failure_of(reply.status),
                                     agent_failure_cause(reply));
  }
  try {
    const Json document = parse_json(reply.body, "the reply");
    return {.value = (key.empty() ? document : document.at(key)).template get<Value>()};
  } catch (const std::exception& error) {
    return failed_agent_reply<Value>(agent, AgentFailure::kBroken,
                                     fmt::format("that is no agent's reply: {}", error.what()));
  }
}

template <typename Value>
AgentReplies<Value> call_agents(const AgentClientOptions& options,
                                std::span<const AgentTarget> targets, const AgentCall& call) {
  net::HttpOptions http;
  http.timeout = call.is_long ? options.long_timeout : options.timeout;
  http.tls.ca_file = options.ca_file;
  http.stop = options.stop;
  net::HttpClient client(http);
  const std::size_t batch_size = 1 + kAgentBatchBytes / (1 + call.body.size());
  AgentReplies<Value> replies;
  while (!targets.empty()) {
    const std::span<const AgentTarget> batch = targets.first(std::min(batch_size, targets.size()));
    targets = targets.subspan(batch.size());
    std::vector<net::HttpRequest> requests;
    for (const auto& [agent, path, body] : batch) {
      requests.push_back({call.method,
                          net::server_url(agent.host, agent.port, options.tls) + path,
                          {{"Authorization", "Bearer " + options.token}},
                          body.empty() ? std::string(call.body) : body});
    }
    const std::vector<net::HttpReply> answers = client.fetch_all(requests);
    for (std::size_t index = 0; index < batch.size(); ++index) {
      replies.push_back(
          read_agent_reply<Value>(batch[index].agent, answers[index], call.reply_key));
    }
  }
  return replies;
}

std::vector<AgentTarget> agent_targets(const std::vector<AgentAddress>& agents,
                                       const std::string& path) {
  std::vector<AgentTarget> targets;
  targets.reserve(agents.size());
  for (const AgentAddress& agent : agents) targets.push_back({agent, path});
  return targets;
}

AgentTarget disk_target(const AgentDisk& disk, const std::string& tail) {
  return {disk.agent, fmt::format("/v1/disks/{}/{}", net::url_encode(disk.disk), tail)};
}

std::vector<AgentTarget> agent_disk_targets(const std::vector<AgentDisk>& disks,
                                            const std::string& tail) {
  std::vector<AgentTarget> targets;
  targets.reserve(disks.size());
  for (const AgentDisk& disk : disks) targets.push_back(disk_target(disk, tail));
  return targets;
}

AgentReply<classifier::Measurement> outcome_of_job(const AgentAddress& agent,
                                                   const AgentReply<FioJob>& job) {
  if (!job.value) return {.failure = job.failure, .error = job.error};
  if (job.value->measurement) return {.value = job.value->measurement};
  return failed_agent_reply<classifier::Measurement>(
      agent, AgentFailure::kBroken,
      job.value->finished() ? job.value->error : "fio has not finished");
}

}  // namespace

std::string AgentAddress::text() const {
  return ring::host_and_port(host, port);
}

AgentReplies<AgentStatus> AgentClient::status(const std::vector<AgentAddress>& agents) const {
  return call_agents<AgentStatus>(options_, agent_targets(agents, "/v1/status"), {});
}

AgentReplies<AgentChecks> AgentClient::checks(const std::vector<AgentAddress>& agents) const {
  return call_agents<AgentChecks>(options_, agent_targets(agents, "/v1/checks"), {});
}

AgentReplies<swift::RoutingWindow> AgentClient::routing(const std::vector<AgentAddress>& agents,
                                                        double seconds) const {
  return call_agents<swift::RoutingWindow>(
      options_, agent_targets(agents, fmt::format("/v1/routing?seconds={:.0f}", seconds)), {});
}

AgentReplies<std::uint64_t> AgentClient::fence(const std::vector<AgentAddress>& agents,
                                               std::uint64_t fence) const {
  return call_agents<std::uint64_t>(options_,
                                    agent_targets(agents, fmt::format("/v1/fence?fence={}", fence)),
                                    {.method = "PUT", .reply_key = "fence"});
}

AgentReplies<std::string> AgentClient::install_ring(const std::vector<AgentAddress>& agents,
                                                    const std::string& name,
                                                    const std::string& ring_file,
                                                    std::uint64_t fence) const {
  const std::string path = fmt::format("/v1/rings/{}?fence={}", net::url_encode(name), fence);
  return call_agents<std::string>(
      options_, agent_targets(agents, path),
      {.method = "PUT", .body = ring_file, .reply_key = "md5", .is_long = true});
}

AgentReplies<std::string> AgentClient::install_read_weights(const std::vector<AgentAddress>& agents,
                                                            const std::string& weights_json,
                                                            std::uint64_t fence) const {
  return call_agents<std::string>(
      options_, agent_targets(agents, fmt::format("/v1/read-weights?fence={}", fence)),
      {.method = "PUT", .body = weights_json, .reply_key = "md5"});
}

AgentReplies<std::set<std::uint32_t>> AgentClient::held_partitions(
    const std::vector<AgentPartitions>& asked, int policy) const {
  std::vector<AgentTarget> targets;
  targets.reserve(asked.size());
  for (const auto& [disk, partitions] : asked) {
    targets.push_back(disk_target(
        disk, fmt::format("partitions?policy={}&among={}", policy, fmt::join(partitions, ","))));
  }
  return call_agents<std::set<std::uint32_t>>(options_, targets,
                                              {.reply_key = "partitions", .is_long = true});
}

AgentReplies<ObjectVersions> AgentClient::list_objects(const std::vector<AgentSuffix>& asked,
                                                       int policy, double recent_seconds) const {
  std::vector<AgentTarget> targets;
  targets.reserve(asked.size());
  for (const auto& [disk, partition, suffix] : asked) {
    targets.push_back(
        disk_target(disk, fmt::format("partitions/{}/{}?policy={}&recent_seconds={:.0f}", partition,
                                      net::url_encode(suffix), policy, recent_seconds)));
  }
  return call_agents<ObjectVersions>(options_, targets, {.reply_key = "objects", .is_long = true});
}

AgentReplies<Databases> AgentClient::list_databases(const std::vector<AgentSuffix>& asked,
                                                    const std::string& ring) const {
  std::vector<AgentTarget> targets;
  targets.reserve(asked.size());
  for (const auto& [disk, partition, suffix] : asked)
    targets.push_back(disk_target(disk, fmt::format("databases/{}/{}", ring, partition)));
  return call_agents<Databases>(options_, targets, {.reply_key = "databases", .is_long = true});
}

AgentReplies<std::vector<CopyReport>> AgentClient::order_copies(
    const std::vector<std::pair<AgentAddress, CopyOrders>>& orders, std::uint64_t fence) const {
  std::vector<AgentTarget> targets;
  targets.reserve(orders.size());
  for (const auto& [agent, own] : orders)
    targets.push_back({agent, fmt::format("/v1/copies?fence={}", fence), dump_json(own)});
  return call_agents<std::vector<CopyReport>>(options_, targets,
                                              {.method = "PUT", .reply_key = "runs"});
}

AgentReplies<bool> AgentClient::is_empty(const std::vector<AgentDisk>& disks) const {
  return call_agents<bool>(options_, agent_disk_targets(disks, "empty"),
                           {.reply_key = "empty", .is_long = true});
}

AgentReplies<FioJob> AgentClient::start_fio(const std::vector<AgentDisk>& disks,
                                            const classifier::FioOptions& options) const {
  const std::string body = dump_json(options);
  return call_agents<FioJob>(options_, agent_disk_targets(disks, "fio"),
                             {.method = "POST", .body = body});
}

AgentReplies<FioJob> AgentClient::poll_fio(const std::vector<AgentJob>& jobs) const {
  std::vector<AgentTarget> targets;
  targets.reserve(jobs.size());
  for (const auto& [agent, id] : jobs)
    targets.push_back({agent, "/v1/jobs/" + net::url_encode(id)});
  return call_agents<FioJob>(options_, targets, {});
}

AgentReplies<classifier::Measurement> AgentClient::measure(
    const std::vector<AgentDisk>& disks, const classifier::FioOptions& options,
    const std::function<bool(std::size_t)>& progress) const {
  using Clock = std::chrono::steady_clock;
  AgentReplies<FioJob> jobs = start_fio(disks, options);
  std::vector<Clock::time_point> answered(jobs.size(), Clock::now());
  for (;;) {
    std::vector<std::size_t> indexes;
    std::vector<AgentJob> running;
    for (std::size_t index = 0; index < jobs.size(); ++index) {
      const std::optional<FioJob>& job = jobs[index].value;
      if (!job || job->finished()) continue;
      indexes.push_back(index);
      running.push_back({disks[index].agent, job->id});
    }
    if ((progress && !progress(jobs.size() - running.size())) || running.empty()) break;
    // Among many disks, each is asked less often.
    std::this_thread::sleep_for(kFioPollInterval * (1 + running.size() / 100));
    AgentReplies<FioJob> polled = poll_fio(running);
    for (std::size_t at = 0; at < polled.size(); ++at) {
      const bool silent = polled[at].failure == AgentFailure::kUnreachable;
      if (silent && Clock::now() - answered[indexes[at]] < kFioPollPatience) continue;
      answered[indexes[at]] = Clock::now();
      jobs[indexes[at]] = std::move(polled[at]);
    }
  }
  AgentReplies<classifier::Measurement> outcomes;
  for (std::size_t index = 0; index < jobs.size(); ++index) {
    outcomes.push_back(outcome_of_job(disks[index].agent, jobs[index]));
  }
  return outcomes;
}

}  // namespace bacos::agent
