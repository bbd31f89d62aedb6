// The committed state, and the one way to change it.
#pragma once

#include <vector>

#include "daemon/state/state.h"
#include "daemon/storage/coordinator.h"
#include "daemon/storage/store.h"

namespace bacos::daemon {

// Used from one thread.
class Ledger {
 public:
  // Both must outlive the ledger. The state always has an entry for each of `rings`.
  Ledger(Store& store, Coordinator& coordinator, std::vector<RingId> rings);

  // With all its blobs loaded.
  const State& state() const { return state_; }

  // Takes over what another daemon committed, but never goes back in its own history. Returns
  // whether the state changed.
  bool refresh();
  // Stores both or neither: first among the daemons, then in SQLite. Throws if this daemon does not
  // lead or cannot write; the others may have the new state all the same, so refresh() next.
  void commit(State next, std::vector<AuditEntry> audit);

 private:
  // Those that the database lacks come from the other daemons, and are returned.
  Blobs load_blobs(State& state) const;

  Store& store_;
  Coordinator& coordinator_;
  std::vector<RingId> rings_;
  State state_;
};

}  // namespace bacos::daemon
