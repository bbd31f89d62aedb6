#include "daemon/storage/coordinator.h"

#include <fmt/core.h>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/log.h"
#include "base/stop.h"
#include "daemon/storage/stored_state.h"

namespace bacos::daemon {
namespace {

// etcd takes 1.5 MiB a request.
constexpr std::size_t kChunkBytes = 512 * kKiB;

// Cumulative counters lose nothing when a reader misses a cycle.
classifier::TrafficTotals traffic_between(const classifier::TrafficTotals& earlier,
                                          classifier::TrafficTotals later) {
  for (const auto& [index, before] : earlier.policies) {
    later.policies[index] +=
        {-before.reads,         -before.writes,    -before.errors, -before.read_seconds,
         -before.write_seconds, -before.transfers, -before.bytes};
  }
  for (const auto& [index, before] : earlier.latencies) later.latencies[index].add(before, -1);
  later.lines -= earlier.lines;
  later.unreadable_lines -= earlier.unreadable_lines;
  later.dropped -= earlier.dropped;
  return later;
}

// For what can wait until the next cycle.
void try_shared_store(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    log::debug("{}", error.what());
  } catch (const Cancelled&) {
    log::debug("etcd was not waited for, since the daemon stops");
  }
}

}  // namespace

Coordinator::Coordinator(SharedStore* shared, const EtcdConfig& config, std::string name)
    : shared_(shared),
      prefix_(config.prefix + "/v1/"),
      name_(std::move(name)),
      lease_seconds_(config.lease_seconds) {}

Leadership Coordinator::campaign(bool stands) {
  if (shared_ == nullptr) return {.leader_name = name_, .term = 1};
  term_ = 0;
  try {
    if (lease_ == 0) lease_ = shared_->grant_lease(lease_seconds_);
    const std::int64_t lease = lease_;
    std::optional<SharedStore::Entry> leader = read("leader");
    if (!leader && lease != 0 && stands) {
      shared_->transact({{prefix_ + "leader", 0}}, {{prefix_ + "leader", name_, lease}});
      shared_report_.clear();
      leader = read("leader");
    }
    if (!leader) return {};
    if (leader->lease == lease) term_ = leader->revision;
    return {.leader_name = leader->value, .term = term_};
  } catch (const Error& error) {
    return {.problem = error.what()};
  }
}

void Coordinator::keep_lease() {
  try_shared_store([&] {
    std::int64_t lease = lease_;
    if (lease != 0 && !shared_->renew_lease(lease)) lease_.compare_exchange_strong(lease, 0);
  });
}

void Coordinator::resign() {
  term_ = 0;
  if (const std::int64_t lease = lease_.exchange(0); lease != 0) {
    try_shared_store([&] { shared_->revoke_lease(lease); });
  }
}

std::optional<State> Coordinator::fetch_changed_state() {
  if (shared_ == nullptr) return std::nullopt;
  const std::optional<SharedStore::Entry> pointer = read("state");
  std::optional<State> state;
  if (pointer && pointer->value != known_state_) {
    state = parse_state(*fetch_blob(pointer->value), "etcd");
    known_state_ = pointer->value;
  }
  state_revision_ = pointer ? pointer->revision : 0;
  return state;
}

std::optional<std::string> Coordinator::fetch_blob(const BlobId& id) {
  if (shared_ == nullptr) return std::nullopt;
  std::string bytes;
  for (const SharedStore::Entry& chunk :
       shared_->read_prefix(prefix_ + "blobs/" + id, SharedStore::Content::kValues)) {
    bytes += chunk.value;
  }
  if (sha256_hex(bytes) != id) throw Error("etcd no longer holds all of the shared state");
  return bytes;
}

void Coordinator::share_state(const State& state) {
  if (shared_ == nullptr) return;
  const std::string folder = prefix_ + "blobs/";
  std::set<std::string> present_keys;
  for (const auto& entry : shared_->read_prefix(folder, SharedStore::Content::kKeysOnly)) {
    present_keys.insert(entry.key);
  }
  std::set<BlobId> needed;
  for_each_blob(state, [&](const auto& blob) {
    if (!blob.empty() && needed.insert(blob.id()).second &&
        !present_keys.contains(folder + blob.id() + "/end")) {
      upload_blob(blob.id(), blob.bytes(), present_keys);
    }
  });
  const std::string document = serialize_state(state);
  const BlobId document_id = sha256_hex(document);
  upload_blob(document_id, document, present_keys);
  needed.insert(document_id);
  state_revision_ =
      write_as_leader({{prefix_ + "state", state_revision_}}, {{prefix_ + "state", document_id}});
  known_state_ = document_id;

  // Backwards, so that a blob loses its end first. Guarded, so that a late delete cannot hit a blob
  // that a later state needs again.
  try_shared_store([&] {
    for (auto key = present_keys.rbegin(); key != present_keys.rend(); ++key) {
      if (needed.contains(key->substr(folder.size(), document_id.size()))) continue;
      write_as_leader({{prefix_ + "state", state_revision_}}, {{*key, std::nullopt}});
    }
  });
}

// Chunks sort by their number, and the last is named "end": with it, the blob is whole.
void Coordinator::upload_blob(const BlobId& id, const std::string& bytes,
                              const std::set<std::string>& present_keys) {
  for (std::size_t start = 0; start <= bytes.size(); start += kChunkBytes) {
    const bool last = start + kChunkBytes > bytes.size();
    const std::string key = fmt::format("{}blobs/{}/{}", prefix_, id,
                                        last ? "end" : fmt::format("{:06}", start / kChunkBytes));
    if (!present_keys.contains(key)) write_as_leader({}, {{key, bytes.substr(start, kChunkBytes)}});
  }
}

classifier::TrafficTotals Coordinator::sum_traffic(const classifier::TrafficTotals& own) {
  classifier::TrafficTotals sum = own;
  const std::int64_t lease = lease_;
  if (lease == 0) return sum;
  // Counters live and die with the lease, so a key never counts backwards.
  if (std::exchange(traffic_lease_, lease) != lease) own_traffic_ = {};
  own_traffic_ += own;
  const std::string own_key = fmt::format("{}traffic/{}", prefix_, lease);
  // After a failure the next reading only sets the baseline: a backlog would look like a burst.
  const auto earlier = std::exchange(peer_traffic_, {});
  try_shared_store([&] {
    last_revision_ = shared_->transact({}, {{own_key, dump_json(own_traffic_), lease}}).value_or(0);
    for (const auto& entry :
         shared_->read_prefix(prefix_ + "traffic/", SharedStore::Content::kValues)) {
      if (entry.key == own_key) continue;
      const auto totals = parse_json(entry.value, "etcd").get<classifier::TrafficTotals>();
      const auto known = earlier.find(entry.key);
      if (known != earlier.end() && known->second.lines <= totals.lines) {
        sum += traffic_between(known->second, totals);
      }
      peer_traffic_[entry.key] = totals;
    }
  });
  return sum;
}

void Coordinator::bound_history(double steady_s) {
  constexpr double kKeptSeconds = 3600;
  if (marked_revision_ != 0 && steady_s - marked_s_ < kKeptSeconds) return;
  // etcd refuses if someone else has compacted further, which is as good.
  if (marked_revision_ != 0) try_shared_store([&] { shared_->compact(marked_revision_); });
  marked_revision_ = last_revision_;
  marked_s_ = steady_s;
}

void Coordinator::share_report(const std::string& report) {
  if (shared_ == nullptr || report == shared_report_) return;
  try_shared_store([&] {
    write_as_leader({}, {{prefix_ + "report", report}});
    shared_report_ = report;
  });
}

std::optional<std::string> Coordinator::fetch_report() {
  std::optional<std::string> report;
  try_shared_store([&] {
    if (auto entry = read("report")) report = std::move(entry->value);
  });
  return report;
}

std::optional<SharedStore::Entry> Coordinator::read(const std::string& name) {
  auto entries = shared_->read_prefix(prefix_ + name, SharedStore::Content::kValues);
  if (entries.empty()) return std::nullopt;
  return std::move(entries.front());
}

std::int64_t Coordinator::write_as_leader(std::vector<SharedStore::Guard> guards,
                                          const std::vector<SharedStore::Write>& writes) {
  guards.push_back({prefix_ + "leader", term_});
  const std::optional<std::int64_t> revision =
      term_ == 0 ? std::nullopt : shared_->transact(guards, writes);
  if (!revision) throw Refusal("this daemon no longer leads");
  return *revision;
}

}  // namespace bacos::daemon
