#include "daemon/storage/ledger.h"

#include <fmt/core.h>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/log.h"
#include "daemon/storage/disk_ratings.h"
#include "planner/formats/stored_plan.h"
#include "ring/formats/format.h"
#include "ring/metrics.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kRecentAuditEntries = 50;

// As after etcd was restored from a snapshot. The audit log tells our own past from the state of
// a cluster that this daemon has only just joined.
bool is_own_past(const State& shared, const State& own, const Store& store) {
  if (shared.sequence >= own.sequence || shared.recent_audit.empty()) return false;
  const AuditEntry& last = shared.recent_audit.back();
  const std::vector<AuditEntry> kept = store.audit(1, last.id + 1);
  return !kept.empty() && kept.front().id == last.id && kept.front().time_s == last.time_s &&
         kept.front().reason == last.reason;
}

}  // namespace

template <typename Value>
template <typename Load>
const std::shared_ptr<const Value>& Ledger::Cache<Value>::get(const BlobId& id, Load load) {
  if (!fresh.contains(id)) {
    const auto kept = aged.find(id);
    fresh.emplace(id, kept != aged.end() ? kept->second : std::make_shared<const Value>(load()));
  }
  return fresh.at(id);
}

Ledger::Ledger(Store& store, Coordinator& coordinator, const Clock& clock)
    : store_(store),
      coordinator_(coordinator),
      clock_(clock),
      committed_(store.load_state().value_or(State())),
      state_(committed_) {}

void Ledger::refresh() {
  builders_.age();
  rings_.age();
  plans_.age();
  std::optional<State> shared = coordinator_.fetch_changed_state();
  if (!shared) return;
  if (is_own_past(*shared, committed_, store_)) {
    log::warning("etcd holds an earlier state than this daemon, which keeps its own");
    return;
  }
  const std::set<BlobId> stored = store_.blob_ids();
  Blobs missing;
  for (const BlobId& id : shared->blob_ids()) {
    if (!stored.contains(id)) missing[id] = coordinator_.fetch_blob(id);
  }
  if (missing.contains(shared->measurements)) {
    store_.save_measurements(parse_measurements(missing.at(shared->measurements)));
  }
  store_.save_state(*shared, missing);
  state_ = committed_ = std::move(*shared);
}

void Ledger::commit() {
  ++state_.sequence;
  const std::set<BlobId> needed = state_.blob_ids();
  std::erase_if(new_blobs_, [&](const auto& blob) { return !needed.contains(blob.first); });
  coordinator_.share_state(state_, [this](const BlobId& id) { return bytes(id); });
  store_.save_state(state_, new_blobs_);
  committed_ = state_;
  new_blobs_.clear();
  for (const std::string& line : std::exchange(log_lines_, {})) log::info("{}", line);

  std::vector<AuditEntry>& audit = state_.recent_audit;
  if (audit.size() > kRecentAuditEntries)
    audit.erase(audit.begin(), audit.end() - kRecentAuditEntries);
}

void Ledger::discard() {
  state_ = committed_;
  new_blobs_.clear();
  log_lines_.clear();
  // The others may have what this daemon failed to store.
  coordinator_.forget_state();
}

void Ledger::record(AuditEntry entry) {
  entry.id = state_.recent_audit.empty() ? 1 : state_.recent_audit.back().id + 1;
  entry.time_s = clock_.unix_seconds();
  log_lines_.push_back(fmt::format("{}{} by {}: {}",
                                   entry.policy ? fmt::format("policy {}: ", *entry.policy) : "",
                                   entry.action, entry.actor, entry.reason));
  state_.recent_audit.push_back(std::move(entry));
}

BlobId Ledger::put(std::string bytes) {
  BlobId id = sha256_hex(bytes);
  new_blobs_[id] = std::move(bytes);
  return id;
}

BlobId Ledger::put(const ring::Builder& builder) {
  return put(ring::serialize_builder(builder));
}

std::string Ledger::bytes(const BlobId& id) const {
  if (const auto found = new_blobs_.find(id); found != new_blobs_.end()) return found->second;
  std::optional<std::string> stored = store_.load_blob(id);
  if (!stored || sha256_hex(*stored) != id) {
    throw Error(fmt::format("the database is damaged: it has lost the ring or plan \"{}\"", id));
  }
  return std::move(*stored);
}

const StoredBuilder& Ledger::builder(const BlobId& id) {
  return *builders_.get(id, [&] {
    StoredBuilder stored{ring::parse_builder(bytes(id), "a stored builder")};
    stored.replicas = ring::replica_counts(stored.builder);
    stored.balance = ring::balance(stored.builder);
    stored.dispersion = ring::dispersion(stored.builder);
    return stored;
  });
}

std::shared_ptr<const ring::Builder> Ledger::shared_builder(const BlobId& id) {
  const StoredBuilder& stored = builder(id);
  return {builders_.fresh.at(id), &stored.builder};
}

const StoredRing& Ledger::ring(const BlobId& id) {
  return *rings_.get(id, [&] {
    const std::string file = bytes(id);
    StoredRing stored{.ring = ring::parse_ring(file, "a stored ring"), .md5 = md5_hex(file)};
    stored.replicas = ring::replica_counts(stored.ring);
    return stored;
  });
}

std::shared_ptr<const planner::PlanSummary> Ledger::plan(const BlobId& id) {
  return plans_.get(
      id, [&] { return parse_json(bytes(id), "a stored plan").get<planner::PlanSummary>(); });
}

}  // namespace bacos::daemon
