// Calls many agents at once. Each call blocks until all have answered or timed out, and returns
// one reply per target, in order. An agent's failure is a value, never an exception.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "agent/protocol/copies.h"
#include "agent/protocol/reports.h"
#include "agent/protocol/routing.h"
#include "classifier/fio.h"

namespace bacos::agent {

struct AgentAddress {
  std::string host;  // a name, or an IPv4 or IPv6 address without brackets
  std::uint16_t port = kDefaultAgentPort;

  std::string text() const;  // "127.0.0.1:7481", "[::1]:7481"
  auto operator<=>(const AgentAddress&) const = default;
};

struct AgentDisk {
  AgentAddress agent;
  std::string disk;  // the ring's "device"
};

struct AgentPartitions {
  static constexpr std::size_t kMost = 500;  // they must fit into a request's header

  AgentDisk disk;
  std::vector<std::uint32_t> partitions;
};

struct AgentSuffix {
  AgentDisk disk;
  std::uint32_t partition = 0;
  std::string suffix;
};

struct AgentJob {
  AgentAddress agent;
  std::string id;
};

enum class AgentFailure {
  kNone,
  kUnreachable,   // or timed out: an install may have happened all the same
  kUnauthorized,  // the token
  kFenced,        // it has seen a higher fencing number: the caller no longer leads
  kRefused,       // an old or invalid ring, an unmounted disk, an unknown job
  kBroken         // it failed, or what answered is no agent
};

template <typename Value>
struct AgentReply {
  std::optional<Value> value = {};  // present exactly when failure is kNone
  AgentFailure failure = AgentFailure::kNone;
  std::string error = {};  // names the agent and the cause

  bool ok() const { return value.has_value(); }
};

template <typename Value>
using AgentReplies = std::vector<AgentReply<Value>>;

struct AgentClientOptions {
  std::string token = {};
  bool tls = false;
  std::filesystem::path ca_file = {};  // empty for the system's authorities
  std::chrono::milliseconds timeout = std::chrono::seconds(5);
  std::chrono::milliseconds long_timeout = std::chrono::seconds(60);  // rings, searching a disk
  std::stop_token stop = {};  // once it is set, every call throws Cancelled
};

// Holds no connection, so one client may serve several threads.
class AgentClient {
 public:
  explicit AgentClient(AgentClientOptions options) : options_(std::move(options)) {}

  AgentReplies<AgentStatus> status(const std::vector<AgentAddress>& agents) const;
  AgentReplies<AgentChecks> checks(const std::vector<AgentAddress>& agents) const;
  // Refused where the proxy has no live routing, and by an agent of the first release.
  AgentReplies<swift::RoutingWindow> routing(const std::vector<AgentAddress>& agents,
                                             double seconds) const;

  // From now on the agents refuse every lower number. Gives the number.
  AgentReplies<std::uint64_t> fence(const std::vector<AgentAddress>& agents,
                                    std::uint64_t fence) const;

  // `ring_file` is the content of NAME.ring.gz. Both installs give the md5 of the installed file,
  // and may be repeated.
  AgentReplies<std::string> install_ring(const std::vector<AgentAddress>& agents,
                                         const std::string& name, const std::string& ring_file,
                                         std::uint64_t fence) const;
  AgentReplies<std::string> install_read_weights(const std::vector<AgentAddress>& agents,
                                                 const std::string& weights_json,
                                                 std::uint64_t fence) const;

  // Each agent gets its own orders. One whose mover is off, or of the first release, refuses.
  AgentReplies<std::vector<CopyReport>> order_copies(
      const std::vector<std::pair<AgentAddress, CopyOrders>>& orders, std::uint64_t fence) const;

  // Whether the disk holds nothing that Swift still needs. An unmounted disk is refused.
  AgentReplies<bool> is_empty(const std::vector<AgentDisk>& disks) const;

  // Those of the partitions that may hold data. An agent of the first release refuses these three.
  AgentReplies<std::set<std::uint32_t>> held_partitions(const std::vector<AgentPartitions>& asked,
                                                        int policy) const;
  AgentReplies<ObjectVersions> list_objects(const std::vector<AgentSuffix>& asked, int policy,
                                            double recent_seconds) const;
  // `ring` is "account" or "container". The suffixes are not used.
  AgentReplies<Databases> list_databases(const std::vector<AgentSuffix>& asked,
                                         const std::string& ring) const;

  // A disk that is already being measured gives that job.
  AgentReplies<FioJob> start_fio(const std::vector<AgentDisk>& disks,
                                 const classifier::FioOptions& options) const;
  AgentReplies<FioJob> poll_fio(const std::vector<AgentJob>& jobs) const;

  // Starts fio on all disks and polls until all have ended. `progress` gets the number finished
  // after each poll, and returns false to stop waiting.
  AgentReplies<classifier::Measurement> measure(
      const std::vector<AgentDisk>& disks, const classifier::FioOptions& options,
      const std::function<bool(std::size_t)>& progress = {}) const;

 private:
  AgentClientOptions options_;
};

}  // namespace bacos::agent
