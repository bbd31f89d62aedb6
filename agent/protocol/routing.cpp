#include "agent/protocol/routing.h"

#include <algorithm>

#include "base/error.h"
#include "base/json.h"

namespace bacos::classifier {

// The first bucket with a count, and the counts from there on.
void to_json(Json& document, const TimeHistogram& times) {
  const auto is_used = [](std::uint32_t count) { return count > 0; };
  const auto* first = std::ranges::find_if(times.counts, is_used);
  const auto* end = std::find_if(times.counts.rbegin(), times.counts.rend(), is_used).base();
  document = {{"first", first - times.counts.begin()},
              {"counts", std::vector<std::uint32_t>(first, std::max(first, end))}};
}

void from_json(const Json& document, TimeHistogram& times) {
  const auto first = document.at("first").get<std::uint8_t>();
  const auto counts = document.at("counts").get<std::vector<std::uint32_t>>();
  if (first + counts.size() > TimeHistogram::kBuckets) throw InputError("too many buckets");
  std::ranges::copy(counts, times.counts.begin() + first);
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(DiskTraffic, server, ip, port, device, first_byte, service,
                                   bare_reads, writes, errors, hedges)

}  // namespace bacos::classifier

namespace bacos::swift {

void to_json(Json& document, const RoutingWindow& window) {
  Json disks = Json::array();
  for (const classifier::DiskTraffic& disk : window.state.disks) {
    if (disk.requests() > 0) disks.push_back(disk);
  }
  document = {{"seconds", window.seconds},
              {"routing_workers", window.state.routing_workers},
              {"disks", std::move(disks)}};
}

void from_json(const Json& document, RoutingWindow& window) {
  document.at("seconds").get_to(window.seconds);
  document.at("routing_workers").get_to(window.state.routing_workers);
  document.at("disks").get_to(window.state.disks);
}

}  // namespace bacos::swift
