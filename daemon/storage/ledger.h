// The state, with the builders, rings and plans that it names. Changes are made in place and count
// only once committed: first among the daemons, then in SQLite. Used from one thread.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/state/cluster.h"
#include "daemon/state/state.h"
#include "daemon/storage/coordinator.h"
#include "daemon/storage/store.h"
#include "planner/plan/plan.h"

namespace bacos::daemon {

struct StoredBuilder {
  ring::Builder builder;
  std::vector<std::size_t> replicas;  // by device id
  double balance = 0;
  double dispersion = 0;
};

struct StoredRing {
  ring::Ring ring;
  std::vector<std::size_t> replicas;
  std::string md5;
};

class Ledger {
 public:
  // All three must outlive the ledger.
  Ledger(Store& store, Coordinator& coordinator, const Clock& clock);

  State& state() { return state_; }

  // Takes over what another daemon committed, but never goes back in its own history. Ends the
  // life of references that this class gave.
  void refresh();
  // Throws if this daemon does not lead or cannot write; call discard() then.
  void commit();
  void discard();

  // Adds an audit entry to the next commit.
  void record(AuditEntry entry);

  BlobId put(std::string bytes);
  BlobId put(const ring::Builder& builder);
  std::string bytes(const BlobId& id) const;
  const StoredBuilder& builder(const BlobId& id);
  // For those who keep it past a refresh.
  std::shared_ptr<const ring::Builder> shared_builder(const BlobId& id);
  const StoredRing& ring(const BlobId& id);
  std::shared_ptr<const planner::PlanSummary> plan(const BlobId& id);

 private:
  // Keeps what was used since the refresh before last.
  template <typename Value>
  struct Cache {
    std::map<BlobId, std::shared_ptr<const Value>> fresh;
    std::map<BlobId, std::shared_ptr<const Value>> aged;

    template <typename Load>
    const std::shared_ptr<const Value>& get(const BlobId& id, Load load);
    void age() { aged = std::exchange(fresh, {}); }
  };

  Store& store_;
  Coordinator& coordinator_;
  const Clock& clock_;
  State committed_;
  State state_;
  Blobs new_blobs_;
  std::vector<std::string> log_lines_;
  Cache<StoredBuilder> builders_;
  Cache<StoredRing> rings_;
  Cache<planner::PlanSummary> plans_;
};

}  // namespace bacos::daemon
