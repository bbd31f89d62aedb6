#include "tests/simulation/sim_daemon.h"

#include <cmath>
#include "base/digest.h"
#include "base/json.h"
#include "ring/formats/format.h"

namespace bacos::simulation {

SimDaemon::SimDaemon(daemon::Config settings, SimSwift& swift, SimTraffic& traffic, SimEtcd& etcd,
                     Chaos& chaos, double traffic_share)
    : config(std::move(settings)),
      etcd_link(etcd, swift, chaos),
      swift_(swift),
      traffic_(traffic),
      chaos_(chaos),
      traffic_share_(traffic_share) {
  for (const daemon::PolicyConfig& policy : config.rings()) {
    const ring::Builder& builder = swift.first_builder_of(number_of(policy.ring()));
    files[number_of(policy.ring())] = {ring::serialize_builder(builder),
                                       ring::serialize_ring(builder)};
  }
  store.set_write_hook([this] { before_disk_write(); });
}

daemon::Controller& SimDaemon::controller() {
  if (!controller_) {
    drained_s_ = swift_.now_s();
    controller_ = std::make_unique<daemon::Controller>(
        config, *this, *this, store, config.etcd.endpoints.empty() ? nullptr : &etcd_link,
        [this](std::function<void()> job) { launch(std::move(job)); });
  }
  return *controller_;
}

void SimDaemon::kill() {
  slow_jobs_.clear();
  controller_.reset();
}

void SimDaemon::run_cycle() {
  controller().keep_lease();
  controller().begin_cycle();
  work_until_idle(swift_.now_s());
}

daemon::CommandResult SimDaemon::execute(const daemon::Command& command) {
  if (controller().snapshot()->cycles == 0) controller().begin_cycle();
  controller().submit(++last_ticket_, command);
  const std::vector<daemon::Reply> replies = work_until_idle(INFINITY);
  if (replies.empty()) throw Error("no reply yet");
  if (replies.back().failure) std::rethrow_exception(replies.back().failure);
  return replies.back().result;
}

void SimDaemon::launch(std::function<void()> job) {
  if (workers_hang) {
    slow_jobs_.emplace(0, std::move(job));
  } else if (chaos_.strikes("slow job", chaos_.rates.slow_job)) {
    slow_jobs_.emplace(swift_.now_s() + chaos_.uniform(1, 40), std::move(job));
  } else {
    job();
  }
}

std::vector<daemon::Reply> SimDaemon::work_until_idle(double jobs_due_s) {
  constexpr int kMostRounds = 1000;
  std::vector<daemon::Reply> replies;
  for (int round = 0; round < kMostRounds; ++round) {
    if (controller_->has_news()) {
      for (daemon::Reply& reply : controller_->handle_news()) replies.push_back(std::move(reply));
    } else if (!workers_hang && !slow_jobs_.empty() && slow_jobs_.begin()->first <= jobs_due_s) {
      slow_jobs_.extract(slow_jobs_.begin()).mapped()();
    } else {
      return replies;
    }
  }
  throw Violation{"the control loop never comes to rest"};
}

void SimDaemon::before_disk_write() {
  chaos_.at_write();
  if (disk_full) throw Error("no space left on device");
}

daemon::Survey SimDaemon::survey(const std::vector<daemon::Node>& nodes) {
  daemon::Survey survey;
  for (const daemon::Node& asked : nodes) {
    daemon::NodeStatus& status = survey[asked.host];
    const auto node = swift_.nodes.find(asked.host);
    if (node == swift_.nodes.end() || node->second.down ||
        chaos_.strikes("lost message", chaos_.rates.lost_message / 4)) {
      status.error = "no answer";
      continue;
    }
    status.fence = node->second.fence;
    status.pass_mark = node->second.passes;
    status.read_weights_md5 = node->second.read_weights_md5;
    for (const auto& [policy, ring] : node->second.files) {
      status.ring_md5s[ring_numbered(policy).name()] = ring->md5;
    }
    for (auto entry = swift_.disks.lower_bound({asked.host, ""});
         entry != swift_.disks.end() && entry->first.host == asked.host; ++entry) {
      const auto& [key, disk] = *entry;
      status.disks[key.device] = {swift_.is_up(disk), disk.spec.gigabytes * 1e9,
                                  swift_.used_bytes(disk), traffic_.activity(key)};
    }
  }
  return survey;
}

classifier::TrafficTotals SimDaemon::drain_traffic() {
  const double seconds = swift_.now_s() - std::exchange(drained_s_, swift_.now_s());
  return telemetry_lost ? classifier::TrafficTotals() : traffic_.totals(seconds * traffic_share_);
}

std::optional<daemon::RingFiles> SimDaemon::read_files(const swift::RingId& ring_id, bool always) {
  const int policy = number_of(ring_id);
  const daemon::RingFiles& now = files.at(policy);
  if (!always && now.builder == last_read_[policy].builder && now.ring == last_read_[policy].ring)
    return std::nullopt;
  return last_read_[policy] = now;
}

void SimDaemon::write_files(const swift::RingId& ring_id, const ring::Builder& builder,
                            bool with_ring, const std::string& expected_digest) {
  const int policy = number_of(ring_id);
  before_disk_write();
  if (sha256_hex(files.at(policy).builder) != expected_digest)
    throw Refusal("the builder has changed");
  files.at(policy).builder = ring::serialize_builder(builder);
  // The lock is held between the two files, so only a crash can part them.
  chaos_.maybe_crash();
  if (with_ring) files.at(policy).ring = ring::serialize_ring(builder);
}

daemon::Failures SimDaemon::raise_fence(const std::vector<std::string>& hosts,
                                        std::uint64_t fence) {
  daemon::Failures failures;
  for (const std::string& host : hosts) {
    SimNode& node = swift_.nodes.at(host);
    if (!chaos_.deliver([&node, fence] { node.fence = std::max(node.fence, fence); },
                        swift_.now_s())) {
      failures[host] = "timed out";
    }
  }
  return failures;
}

daemon::Failures SimDaemon::publish_ring(const swift::RingId& ring_id, const std::string& ring_file,
                                         const std::vector<std::string>& hosts, std::uint64_t fence,
                                         const std::stop_token& /*stop*/) {
  const int policy = number_of(ring_id);
  daemon::Failures failures;
  for (const std::string& host : hosts) {
    chaos_.at_write();
    auto refusal = std::make_shared<std::string>();
    const auto request = [&swift = swift_, host, policy, ring_file, fence, refusal] {
      *refusal = swift.install_ring(host, policy, ring_file, fence);
    };
    const std::string failure = chaos_.deliver(request, swift_.now_s()) ? *refusal : "timed out";
    if (!failure.empty()) failures[host] = failure;
  }
  return failures;
}

daemon::Failures SimDaemon::publish_read_weights(const std::string& document,
                                                 const std::vector<std::string>& hosts,
                                                 std::uint64_t fence) {
  const Json policies = Json::parse(document).at("policies");
  daemon::Failures failures;
  for (const std::string& host : hosts) {
    SimNode& node = swift_.nodes.at(host);
    if (node.down || fence < node.fence) {
      failures[host] = "refused";
      continue;
    }
    node.read_weights.clear();
    node.read_weights_md5 = md5_hex(document);
    for (const auto& policy : policies.items()) {
      for (const auto& device : policy.value().items()) {
        node.read_weights[std::stoi(policy.key())][std::stoi(device.key())] = device.value();
      }
    }
    ++swift_.changes;
  }
  return failures;
}

std::map<std::string, swift::Answer<std::vector<agent::CopyReport>>> SimDaemon::order_copies(
    const std::map<std::string, agent::CopyOrders>& orders, std::uint64_t fence) {
  using Answer = swift::Answer<std::vector<agent::CopyReport>>;
  std::map<std::string, Answer> answers;
  for (const auto& order : orders) {
    auto answer = std::make_shared<Answer>();
    const auto request = [&swift = swift_, order, fence, answer] {
      *answer = swift.order_copies(order.first, order.second, fence);
    };
    answers[order.first] =
        chaos_.deliver(request, swift_.now_s()) ? *answer : Answer{.error = "timed out"};
  }
  return answers;
}

std::vector<swift::Answer<swift::SuffixHashes>> SimDaemon::probe(
    const std::vector<swift::PartitionPlace>& places) {
  std::vector<swift::Answer<swift::SuffixHashes>> answers;
  for (const swift::PartitionPlace& place : places) {
    if (blind_to_arrival) {
      answers.push_back({.value = swift::SuffixHashes()});
    } else if (unreadable.contains(place.partition)) {
      answers.push_back({.error = "the reply has a suffix without a hash", .status = 200});
    } else if (chaos_.strikes("lost message", chaos_.rates.lost_message)) {
      answers.push_back({.error = "timed out"});
    } else {
      answers.push_back(swift_.probe(place));
    }
  }
  return answers;
}

bool SimDaemon::agent_can_read(const daemon::DiskKey& disk) const {
  return agents_read_partitions && !blind_to_arrival && swift_.is_up(swift_.disks.at(disk));
}

std::vector<std::optional<bool>> SimDaemon::may_hold_data(
    const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places) {
  std::vector<std::optional<bool>> answers;
  for (const auto& [disk, partition] : places) {
    answers.emplace_back();
    if (agent_can_read(disk)) answers.back() = swift_.holds(disk, number_of(ring_id), partition);
  }
  return answers;
}

std::vector<std::optional<agent::ObjectVersions>> SimDaemon::list_objects(
    const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places,
    const std::string& suffix, double recent_seconds) {
  std::vector<std::optional<agent::ObjectVersions>> listings;
  for (const daemon::DiskPartition& place : places) {
    listings.emplace_back();
    if (agent_can_read(place.disk))
      listings.back() =
          swift_.list_objects(place, number_of(ring_id), std::stoul(suffix), recent_seconds);
  }
  return listings;
}

std::vector<swift::Answer<swift::DatabasePass>> SimDaemon::database_passes(
    const swift::RingId& ring_id, const std::vector<swift::Server>& servers) {
  std::vector<swift::Answer<swift::DatabasePass>> answers;
  for (const swift::Server& server : servers) {
    SimNode& node = swift_.nodes.at(server.host);
    swift::DatabasePass pass = node.database_passes[number_of(ring_id)];
    if (blind_to_arrival) pass = {.started_s = swift_.now_s() + 1};
    pass.age_seconds = swift_.now_s() - pass.started_s.value_or(0);
    answers.push_back({.error = "no answer"});
    if (!node.down) answers.back() = {.value = std::move(pass)};
  }
  return answers;
}

std::vector<std::optional<agent::Databases>> SimDaemon::list_databases(
    const swift::RingId& ring_id, const std::vector<daemon::DiskPartition>& places) {
  std::vector<std::optional<agent::Databases>> listings;
  for (const daemon::DiskPartition& place : places) {
    listings.emplace_back();
    if (agent_can_read(place.disk))
      listings.back() = swift_.list_databases(place, number_of(ring_id));
  }
  return listings;
}

std::string SimDaemon::why_in_use(const daemon::DiskKey& disk, bool is_gone) {
  if (in_container_ring.contains(disk)) return "container.ring.gz keeps replicas on it";
  if (is_gone) return "";
  if (!swift_.is_up(swift_.disks.at(disk))) return "no answer";
  return swift_.disks.at(disk).slots.empty() ? "" : daemon::kDataIsLeft;
}

agent::FioJob SimDaemon::measure(const daemon::DiskKey& disk) {
  if (swift_.disks.at(disk).fio_fails)
    return {.state = agent::FioJob::State::kFailed, .error = "fio failed"};
  return {.state = agent::FioJob::State::kDone,
          .measurement = measurement_of(swift_.disks.at(disk).spec)};
}

classifier::Measurement measurement_of(const DiskSpec& disk) {
  return {disk.iops, disk.iops, 2 * disk.iops};
}

}  // namespace bacos::simulation
