// What the daemon asks of a node's mover, and what it hears back.
#pragma once

#include <cstddef>
#include <cstdint>
#include <set>
#include <string>
#include <vector>

#include "base/json_fwd.h"

namespace bacos::agent {

inline constexpr double kLeastCopyShare = 1.0 / 16;

// One run of Swift's replicator or reconstructor, on some partitions of one disk.
struct CopyRun {
  static constexpr std::size_t kMostPartitions = 500;

  std::string id;
  std::string ring;      // "account", "container", "object" or "object-N"
  std::string ring_md5;  // it starts only if the node has this ring
  bool erasure_coded = false;
  std::string disk;
  std::vector<std::uint32_t> partitions;
  double share = 1;  // of the time in which it may work
};

// All that a node is to do. A run that it has under another id ends, and a known one only takes
// the new share, so the same orders may be sent again.
struct CopyOrders {
  static constexpr std::size_t kMostRuns = 64;
  static constexpr std::size_t kMostReceivingDisks = 1024;

  std::vector<CopyRun> runs;
  std::set<std::string> receiving_disks;  // of this node, in any node's runs
  double lease_seconds = 0;               // every run ends unless new orders come within this time
};

// That a run has ended says nothing about where the data is.
struct CopyReport {
  std::string id;
  bool ended = false;
  double worked_seconds = 0;
  std::string error;  // why it could not start, or was cut short
};

void to_json(Json& document, const CopyOrders& orders);
void from_json(const Json& document, CopyOrders& orders);
void to_json(Json& document, const CopyReport& report);
void from_json(const Json& document, CopyReport& report);

}  // namespace bacos::agent
