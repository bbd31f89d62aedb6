#include "daemon/decide/rings/distribution.h"

#include <fmt/core.h>

#include "daemon/decide/rings/read_steering.h"
#include "daemon/situation/gates.h"

namespace bacos::daemon {
namespace {

constexpr int kCyclesBetweenFailedPublications = 4;

std::set<std::string> hosts_of_ring(const RingSituation& ring) {
  std::set<std::string> hosts(ring.config().proxies.begin(), ring.config().proxies.end());
  for (const std::optional<ring::Device>& device : ring.current().builder.devices) {
    if (device) hosts.insert(device->ip);
  }
  // Object servers look containers up, and container servers accounts.
  for (const Node& node : ring.observed().nodes) {
    if (ring.id().holds_databases()) hosts.insert(node.host);
  }
  return hosts;
}

// A new server needs every ring, also one that does not change for it or was made by hand.
std::vector<std::string> newcomers_without_ring(const RingSituation& ring) {
  std::set<std::string> joining;
  for (const Order& order : ring.all.state.orders) {
    if (order.kind == OrderKind::kJoin && !order.fulfilled) joining.insert(order.disk.host);
  }
  for (const RingSituation& other : known_rings(ring.all)) {
    for (const auto& [disk, wish] : other.state().wishes) {
      if (wish.joins) joining.insert(disk.host);
    }
  }
  std::vector<std::string> hosts;
  for (const std::string& host : joining) {
    const NodeStatus& node = ring.observed().node(host);
    if (node.error.empty() && !node.ring_md5s.contains(ring.id().name())) hosts.push_back(host);
  }
  return hosts;
}

// An agent refuses to replace a newer ring; a publish command would not.
bool may_replace_ring(const RingSituation& ring, const NodeStatus& node) {
  const std::string name = ring.id().name();
  return ring.config().rollout.publish_command.empty() || !node.ring_md5s.contains(name) ||
         node.ring_faults.contains(name) ||
         ring.state().past_digests.contains(node.ring_md5s.at(name));
}

void take_publication(RingDraft& ring) {
  Publication& publication = ring.memory().publication;
  if (publication.ring != ring.state().live_ring.id()) {
    publication = {.ring = ring.state().live_ring.id()};
    ring.draft.cancel<job::PublishRing>(ring.id());
  }
  const auto job = ring.finished<job::PublishRing>();
  if (!job || job->then.state.rings.at(ring.id()).live_ring != ring.state().live_ring) return;
  publication.failures = job->result;
  // The next survey shows whether it worked. A command's own copying may take longer.
  const bool is_quick = job->result.empty() && ring.config().rollout.publish_command.empty();
  publication.again_s = ring.now().steady_s + (is_quick ? 1 : kCyclesBetweenFailedPublications) *
                                                  ring.config().balance.cycle_seconds;
}

// Something else, such as configuration management, may put its own ring back again and again.
void watch_for_conflict(RingDraft& ring) {
  constexpr double kRememberedSeconds = 3600;
  Publication& publication = ring.memory().publication;
  RingConflict& conflict = ring.memory().conflict;
  if (ring.now().steady_s - conflict.last_s > kRememberedSeconds) conflict = {};
  std::set<std::string> hosts = *publication.hosts_with_it;
  for (const auto& [host, node] : ring.observed().survey) {
    if (!node.error.empty()) continue;
    const std::string problem = ring_problem(ring, node);
    if (problem.empty()) {
      hosts.insert(host);
    } else if (hosts.erase(host) > 0) {
      if (conflict.hosts.insert(host).second)
        ring.record(kSelf, "ring_conflict",
                    fmt::format("{} had the live ring, and now has {}", host, problem));
      ++conflict.times;
      conflict.last_s = ring.now().steady_s;
    }
  }
  if (hosts != *publication.hosts_with_it)
    publication.hosts_with_it = std::make_shared<std::set<std::string>>(std::move(hosts));
}

// A ring goes out only once its builder is saved, and not after a rebalance by hand overtook it.
bool may_begin_publishing(const RingDraft& ring) {
  return ring.memory().files.agree_with == ring.state().builder.id() &&
         ring.current().table_digest == ring.state().live_ring->table_digest &&
         !read_weights_are_on_their_way(ring);
}

}  // namespace

void publish_live_ring(RingDraft& ring) {
  take_publication(ring);
  if (!ring.state().live_ring.empty()) watch_for_conflict(ring);
  Publication& publication = ring.memory().publication;
  if (ring.config().mode != Deployment::kManaged || ring.now().steady_s < publication.again_s)
    return;
  if (!ring.state().live_ring_is_ours) {
    job::PublishRing job{newcomers_without_ring(ring)};
    if (!job.hosts.empty() && ring.state().is_settled()) ring.start(std::move(job));
    return;
  }
  job::PublishRing job;
  bool already_out = false;
  std::set<std::string> hosts = hosts_of_ring(ring);
  for (const std::string& host : newcomers_without_ring(ring)) hosts.insert(host);
  for (const std::string& host : hosts) {
    const NodeStatus& node = ring.observed().node(host);
    if (ring_problem(ring, node).empty()) {
      already_out = true;
    } else if ((node.error.empty() || !node.ring_md5s.empty()) && may_replace_ring(ring, node)) {
      job.hosts.push_back(host);
    }
  }
  if (job.hosts.empty()) {
    publication.failures.clear();
  } else if (already_out || may_begin_publishing(ring)) {
    ring.start(std::move(job));
  }
}

}  // namespace bacos::daemon
