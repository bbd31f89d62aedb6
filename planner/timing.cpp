#include "planner/timing.h"

#include <algorithm>
#include <cmath>

#include "planner/demand.h"

namespace bacos::planner {

WriteTime write_time(const BulkWrite& write, Counting counting) {
  const double contention = std::pow(std::log2(write.senders + write.receivers), -0.25);
  const double network =
      contention * std::min(write.senders * write.sender_link_bytes_per_second,
                            write.receivers * write.receiver_link_bytes_per_second);
  const auto per_receiver = [&](double piece_bytes) {
    return std::ceil(std::ceil(write.bytes_per_sender / piece_bytes) / write.receivers);
  };
  const double counted = counting == Counting::kAllSenders ? write.senders : 1;
  const double requests = counted * per_receiver(write.request_bytes);
  const double stripes = counted * per_receiver(write.stripe_bytes);
  const double received = write.stripe_bytes * write.senders * per_receiver(write.stripe_bytes);
  const double sent = write.senders * write.bytes_per_sender;
  const double all_caches = write.receivers * write.cache_bytes;
  const double cached_requests = std::ceil(write.cache_bytes / write.request_bytes);

  WriteTime time{.network_bytes_per_second = network,
                 .fits_in_cache = received <= write.cache_bytes};
  const double in_cache = sent / network + requests * write.request_seconds;
  const double overflowing =
      all_caches / network + cached_requests * write.request_seconds +
      (received - write.cache_bytes) / write.disk_bytes_per_second +
      (stripes - std::floor(write.cache_bytes / write.stripe_bytes)) * write.disk_latency_seconds;
  time.buffered_seconds = time.fits_in_cache ? in_cache : overflowing;
  time.synced_seconds = std::min(sent, all_caches) / network +
                        std::min(requests, cached_requests) * write.request_seconds +
                        received / write.disk_bytes_per_second +
                        stripes * write.disk_latency_seconds;
  if (counting == Counting::kAllSenders) {
    // The published terms take the disks to be slower than the network.
    time.buffered_seconds = std::max(time.buffered_seconds, in_cache);
    time.synced_seconds = std::max(time.synced_seconds, time.buffered_seconds);
  }
  return time;
}

std::optional<double> copy_seconds(const ring::Ring& ring, const Conditions& conditions,
                                   std::span<const ring::Move> moves) {
  const std::vector<Service> services = services_of(ring, conditions);
  const std::optional<double> replica_bytes = Space(ring, conditions.disks).replica_bytes();
  if (!replica_bytes) return std::nullopt;
  std::vector<double> reading(services.size());
  std::vector<double> writing(services.size());
  for (const ring::Move& move : moves) {
    reading[move.from] += services[move.from].read_seconds;
    writing[move.to] += services[move.to].write_seconds;
  }
  double longest = 0;
  for (std::size_t id = 0; id < services.size(); ++id) {
    longest = std::max(longest, combined_load(reading[id], writing[id], services[id].sharing));
  }
  return longest * *replica_bytes / stored_bytes_per_copy(conditions);
}

}  // namespace bacos::planner
