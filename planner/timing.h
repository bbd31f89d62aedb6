// How long it takes to write data, or to move it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "planner/inputs.h"
#include "ring/diff.h"

namespace bacos::planner {

// Senders that each write the same amount, striped over receivers (Inacio's model). All positive,
// but the cache and the times may be 0.
struct BulkWrite {
  double senders = 1;
  double receivers = 1;
  double bytes_per_sender = 0;
  double request_bytes = 0;
  double stripe_bytes = 0;
  double sender_link_bytes_per_second = 0;
  double receiver_link_bytes_per_second = 0;
  double cache_bytes = 0;  // this and the rest are each receiver's
  double disk_bytes_per_second = 0;
  double disk_latency_seconds = 0;
  double request_seconds = 0;
};

// As published, a receiver counts one sender's requests only, so more data can take less time.
enum class Counting : std::uint8_t { kAllSenders, kAsPublished };

struct WriteTime {
  double network_bytes_per_second = 0;
  bool fits_in_cache = false;
  double buffered_seconds = 0;
  double synced_seconds = 0;  // Swift syncs every object
};

WriteTime write_time(const BulkWrite& write, Counting counting = Counting::kAllSenders);

// The least time that the busiest disk needs to copy these replicas, with no clients to serve, if
// stored objects are of the workload's size. Unknown if no disk reports its use. Throws as
// predict() does.
std::optional<double> copy_seconds(const ring::Ring& ring, const Conditions& conditions,
                                   std::span<const ring::Move> moves);

}  // namespace bacos::planner
