// How long it takes to write data.
#pragma once

#include <cstdint>
#include <span>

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
  double sync_seconds = 0;  // per request; not in the published model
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

struct TimedWrite {
  BulkWrite write;
  double seconds = 0;  // until it was synced
};

// Fits the disks of `write` to measured writes on the same ones. Writes of one request size scale
// the disks' given figures; those of several replace them by a bandwidth and a time to sync, from
// the sizes nearest to that of `write`. Throws InputError for a write that was faster than the
// model is without any disk.
BulkWrite calibrate_disks(BulkWrite write, std::span<const TimedWrite> all_timed);

}  // namespace bacos::planner
