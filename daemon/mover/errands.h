// The partitions that need copying, and who could send them.
#pragma once

#include <limits>
#include <map>
#include <optional>
#include <set>
#include <tuple>
#include <vector>

#include "daemon/observe/arrival.h"
#include "daemon/state/blob.h"

namespace bacos::daemon {

// One ring, as the mover needs it. What it points to must outlive it and its errands.
struct RingWork {
  RingId id;
  const StoredRing* live = nullptr;
  int data_fragments = 0;  // 0 for replication
  double replica_bytes = 0;
  std::set<ring::DeviceId> dead;
  std::set<ring::DeviceId> down;
  std::set<ring::DeviceId> without_mover;  // they can receive, but not be told to send
  // Disks that are being emptied, and by when; without a lease that is infinity.
  std::map<ring::DeviceId, double> draining;
  std::vector<const Arrival*> awaited;
  // The moves that every server has known for long enough. Until then a proxy may still write to
  // a leaver, which must not yet delete. Null for none.
  const Arrival* known_everywhere = nullptr;
};

enum class ErrandKind : std::uint8_t {
  kRestore,  // its leaver is dead or gone
  kRepair,   // its primaries differ
  kDrain,
  kBalance,
};

struct Errand {
  const RingWork* ring = nullptr;
  ring::Partition partition = 0;
  ErrandKind kind = ErrandKind::kBalance;
  int losses_borne = 0;  // how many more of its whole copies could go before it is lost
  double deadline_s = std::numeric_limits<double>::infinity();
  // It sends to all primaries, and then deletes its own copy. None if it may not do so yet.
  std::optional<ring::DeviceId> leaver;
  // Primaries that can fill the receivers.
  std::vector<ring::DeviceId> sources;
  std::vector<ring::DeviceId> receivers;
  std::vector<ring::DeviceId> helpers;   // that a fragment is rebuilt from
  std::optional<ring::DeviceId> holder;  // the leaver, also while it must wait
  // Of equals, those that only need handing over come first, and those that have failed last.
  int turn = 0;

  bool restores() const { return kind <= ErrandKind::kRepair; }
  // The least comes first.
  auto rank() const { return std::tuple(losses_borne, !restores(), deadline_s, kind, turn); }
};

// Leaves out what cannot be copied while some disk is down.
std::vector<Errand> errands_of(const RingWork& ring);

}  // namespace bacos::daemon
