#include "daemon/storage/ledger.h"

#include <fmt/core.h>

#include <any>
#include <exception>

#include "base/error.h"
#include "base/log.h"
#include "daemon/storage/stored_state.h"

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

Ledger::Ledger(Store& store, Coordinator& coordinator, std::vector<RingId> rings)
    : store_(store), coordinator_(coordinator), rings_(std::move(rings)) {
  State stored = store.load_state().value_or(State());
  load_blobs(stored);
  state_ = std::move(stored);
}

Blobs Ledger::load_blobs(State& state) const {
  for (const RingId& ring : rings_) state.rings.try_emplace(ring);
  std::map<BlobId, std::any> loaded;
  for_each_blob(state_, [&](const auto& blob) { loaded[blob.id()] = blob; });
  Blobs fetched;
  const auto bytes_of = [&](const BlobId& id) {
    std::optional<std::string> bytes = store_.load_blob(id);
    if (!bytes) bytes = coordinator_.fetch_blob(id);
    if (!bytes) throw Error(fmt::format("the stored ring or plan \"{}\" is lost", id));
    return std::move(*bytes);
  };
  const std::set<BlobId> stored = store_.blob_ids();
  for_each_blob(state, [&]<typename Content>(Blob<Content>& blob) {
    if (blob.empty()) return;
    std::any& known = loaded[blob.id()];
    if (!known.has_value()) known = Blob<Content>(bytes_of(blob.id()));
    blob = std::any_cast<Blob<Content>>(known);
    if (!stored.contains(blob.id())) fetched[blob.id()] = blob.bytes();
  });
  return fetched;
}

bool Ledger::refresh() {
  std::optional<State> shared = coordinator_.fetch_changed_state();
  if (!shared) return false;
  if (is_own_past(*shared, state_, store_)) {
    log::warning("etcd holds an earlier state than this daemon, which keeps its own");
    return false;
  }
  try {
    const Blobs fetched = load_blobs(*shared);
    if (fetched.contains(shared->measurements.id()))
      store_.save_measurements(parse_measurements(shared->measurements.bytes()));
    store_.save_state(*shared, fetched);
  } catch (const std::exception&) {
    coordinator_.forget_state();
    throw;
  }
  state_ = std::move(*shared);
  return true;
}

void Ledger::commit(State next, std::vector<AuditEntry> audit) {
  next.sequence = state_.sequence + 1;
  std::vector<AuditEntry>& recent = next.recent_audit;
  if (recent.size() > kRecentAuditEntries)
    recent.erase(recent.begin(), recent.end() - kRecentAuditEntries);
  for (AuditEntry& entry : audit) {
    entry.id = recent.empty() ? 1 : recent.back().id + 1;
    recent.push_back(entry);
  }
  try {
    coordinator_.share_state(next);
    const std::set<BlobId> stored = store_.blob_ids();
    Blobs added;
    for_each_blob(next, [&](const auto& blob) {
      if (!blob.empty() && !stored.contains(blob.id())) added[blob.id()] = blob.bytes();
    });
    store_.save_state(next, added);
  } catch (const std::exception&) {
    coordinator_.forget_state();
    throw;
  }
  state_ = std::move(next);
  for (const AuditEntry& entry : audit) {
    log::info("{}{} by {}: {}", entry.ring ? entry.ring->text() + ": " : "", entry.action,
              entry.actor, entry.reason);
  }
}

}  // namespace bacos::daemon
