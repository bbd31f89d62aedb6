#include "planner/advice/write_time.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/error.h"

namespace bacos::planner {
namespace {

// Requests that differ in size by less than about half cannot tell bytes from requests.
constexpr double kLeastIndependence = 0.03;
constexpr double kDistinctSizes = 1.9;
constexpr double kFastestDiskBytesPerSecond = 1e15;

struct ReceiverShare {
  double bytes = 0;
  double requests = 0;
  double stripes = 0;
};

ReceiverShare receiver_share(const BulkWrite& write, Counting counting) {
  const auto per_receiver = [&](double piece_bytes) {
    return std::ceil(std::ceil(write.bytes_per_sender / piece_bytes) / write.receivers);
  };
  const double counted = counting == Counting::kAllSenders ? write.senders : 1;
  return {write.stripe_bytes * write.senders * per_receiver(write.stripe_bytes),
          counted * per_receiver(write.request_bytes), counted * per_receiver(write.stripe_bytes)};
}

double contended_bytes_per_second(const BulkWrite& write) {
  const double contention = std::pow(std::log2(write.senders + write.receivers), -0.25);
  return contention * std::min(write.senders * write.sender_link_bytes_per_second,
                               write.receivers * write.receiver_link_bytes_per_second);
}

// Until the caches are full, or all is sent. A receiver has that many requests in all.
double caching_seconds(const BulkWrite& write, double requests) {
  const double bytes =
      std::min(write.senders * write.bytes_per_sender, write.receivers * write.cache_bytes);
  return bytes / contended_bytes_per_second(write) +
         std::min(requests, std::ceil(write.cache_bytes / write.request_bytes)) *
             write.request_seconds;
}

double disk_seconds(const BulkWrite& write, const ReceiverShare& share) {
  return share.bytes / write.disk_bytes_per_second + share.stripes * write.disk_latency_seconds +
         share.requests * write.sync_seconds;
}

BulkWrite with_disks(BulkWrite write, double seconds_per_byte, double sync_seconds) {
  write.disk_bytes_per_second = 1 / std::max(seconds_per_byte, 1 / kFastestDiskBytesPerSecond);
  write.disk_latency_seconds = 0;
  write.sync_seconds = sync_seconds;
  return write;
}

// A disk's time for a request is no straight line in its size: it is flat until requests are split.
// So only the sizes on either side of the one asked about count, or the two nearest distinct ones.
std::vector<TimedWrite> nearest_in_size(std::span<const TimedWrite> timed, double request_bytes) {
  const auto largest_up_to = [&](double most_bytes) {
    double found = 0;
    for (const auto& [then, seconds] : timed) {
      if (then.request_bytes <= most_bytes) found = std::max(found, then.request_bytes);
    }
    return found;
  };
  const auto smallest_over = [&](double least_bytes) {
    double found = HUGE_VAL;
    for (const auto& [then, seconds] : timed) {
      if (then.request_bytes > least_bytes) found = std::min(found, then.request_bytes);
    }
    return found;
  };
  double low = largest_up_to(request_bytes);
  double high = smallest_over(request_bytes);
  if (low == 0) {
    high = smallest_over(high * kDistinctSizes);
  } else if (std::isinf(high)) {
    low = largest_up_to(low / kDistinctSizes);
  }
  std::vector<TimedWrite> nearest;
  for (const TimedWrite& each : timed) {
    if (each.write.request_bytes >= low && each.write.request_bytes <= high)
      nearest.push_back(each);
  }
  return nearest;
}

void require_possible(const TimedWrite& timed) {
  const double least = write_time(with_disks(timed.write, 0, 0)).synced_seconds;
  if (timed.seconds > least) return;
  throw InputError(fmt::format(
      "a write of {:g} s was faster than the links and the time per request allow: {:.3g} s",
      timed.seconds, least));
}

}  // namespace

WriteTime write_time(const BulkWrite& write, Counting counting) {
  const double network = contended_bytes_per_second(write);
  const auto [received, requests, stripes] = receiver_share(write, counting);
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
  time.synced_seconds =
      caching_seconds(write, requests) + disk_seconds(write, {received, requests, stripes});
  if (counting == Counting::kAllSenders) {
    // The published terms take the disks to be slower than the network.
    time.buffered_seconds = std::max(time.buffered_seconds, in_cache);
    time.synced_seconds = std::max(time.synced_seconds, time.buffered_seconds);
  }
  return time;
}

BulkWrite calibrate_disks(BulkWrite write, std::span<const TimedWrite> all_timed) {
  std::ranges::for_each(all_timed, require_possible);
  const std::vector<TimedWrite> timed = nearest_in_size(all_timed, write.request_bytes);
  // Least squares of relative errors. The disks' part of a time is linear in the seconds a byte and
  // the seconds a request.
  double bytes_bytes = 0;
  double bytes_requests = 0;
  double requests_requests = 0;
  double bytes_time = 0;
  double requests_time = 0;
  double log_factor = 0;
  for (const auto& [then, seconds] : timed) {
    const auto [bytes, requests, stripes] = receiver_share(then, Counting::kAllSenders);
    const double elsewhere = caching_seconds(then, requests);
    const double weight = 1 / (seconds * seconds);
    bytes_bytes += weight * bytes * bytes;
    bytes_requests += weight * bytes * requests;
    requests_requests += weight * requests * requests;
    bytes_time += weight * bytes * (seconds - elsewhere);
    requests_time += weight * requests * (seconds - elsewhere);
    log_factor += std::log((seconds - elsewhere) / disk_seconds(then, {bytes, requests, stripes}));
  }
  const double determinant = bytes_bytes * requests_requests - bytes_requests * bytes_requests;
  if (determinant <= kLeastIndependence * bytes_bytes * requests_requests) {
    const double factor =
        timed.empty() ? 1 : std::exp(log_factor / static_cast<double>(timed.size()));
    write.disk_bytes_per_second /= factor;
    write.disk_latency_seconds *= factor;
    write.sync_seconds *= factor;
    return write;
  }
  const double per_byte =
      (bytes_time * requests_requests - requests_time * bytes_requests) / determinant;
  const double per_request =
      (requests_time * bytes_bytes - bytes_time * bytes_requests) / determinant;
  if (per_byte <= 0) return with_disks(write, 0, requests_time / requests_requests);
  if (per_request <= 0) return with_disks(write, bytes_time / bytes_bytes, 0);
  return with_disks(write, per_byte, per_request);
}

}  // namespace bacos::planner
