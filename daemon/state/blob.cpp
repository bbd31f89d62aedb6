#include "daemon/state/blob.h"

#include <algorithm>

#include "base/digest.h"
#include "base/json.h"
#include "planner/formats/stored_plan.h"
#include "ring/formats/format.h"
#include "ring/metrics.h"

namespace bacos::daemon {
namespace {

std::string digest_of(const ring::Table& table) {
  std::string row_digests;
  for (const ring::Row& row : table) {
    row_digests +=
        sha256_hex({reinterpret_cast<const char*>(row.data()), row.size() * sizeof(row[0])});
  }
  return sha256_hex(row_digests);
}

auto disk_of_device_in(const ring::Ring& ring) {
  return [&ring](ring::DeviceId id) {
    return std::tie(ring.devices[id]->ip, ring.devices[id]->device);
  };
}

}  // namespace

TableIndex::TableIndex(const ring::Ring& ring)
    : replicas(ring::replica_counts(ring)), table_digest(digest_of(ring.table)) {
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (device) by_disk_.push_back(device->id);
  }
  std::ranges::stable_sort(by_disk_, {}, disk_of_device_in(ring));
}

std::vector<ring::DeviceId> TableIndex::devices_on(const ring::Ring& ring,
                                                   const DiskKey& disk) const {
  const auto wanted = std::tie(disk.host, disk.device);
  return {std::ranges::lower_bound(by_disk_, wanted, {}, disk_of_device_in(ring)),
          std::ranges::upper_bound(by_disk_, wanted, {}, disk_of_device_in(ring))};
}

bool TableIndex::has_host(const ring::Ring& ring, const std::string& host) const {
  return std::ranges::binary_search(
      by_disk_, host, {},
      [&](ring::DeviceId id) -> const std::string& { return ring.devices[id]->ip; });
}

StoredBuilder::StoredBuilder(ring::Builder parsed)
    : TableIndex(parsed),
      builder(std::move(parsed)),
      balance(ring::balance(builder)),
      dispersion(ring::dispersion(builder)) {}

StoredBuilder StoredBuilder::parse(const std::string& bytes) {
  return StoredBuilder(ring::parse_builder(bytes, "a stored builder"));
}

StoredRing::StoredRing(ring::Ring parsed, const std::string& bytes)
    : TableIndex(parsed),
      ring(std::move(parsed)),
      md5(md5_hex(bytes)),
      next_format(std::max(ring::RingFormat::kV1, ring::ring_format(bytes, "the ring file"))) {}

StoredRing StoredRing::parse(const std::string& bytes) {
  return {ring::parse_ring(bytes, "the ring file"), bytes};
}

StoredPlan StoredPlan::parse(const std::string& bytes) {
  return {parse_json(bytes, "a stored plan").get<planner::PlanSummary>()};
}

BlobId blob_id_of(const std::string& bytes) {
  return sha256_hex(bytes);
}

BuilderBlob blob_of(const ring::Builder& builder) {
  return BuilderBlob(ring::serialize_builder(builder));
}

PlanBlob blob_of(const planner::PlanSummary& plan) {
  return PlanBlob(dump_json(plan));
}

}  // namespace bacos::daemon
