#include "daemon/observe/disk_ratings.h"

namespace bacos::daemon {

DiskRatings::DiskRatings(Measurements measurements,
                         const std::vector<classifier::DeviceClass>& classes)
    : measurements_(std::move(measurements)), classes_(classes) {
  std::vector<classifier::Measurement> all;
  for (const auto& [disk, stored] : measurements_) all.push_back(stored.measurement);
  classifier::flag_unlike_twins(all);
  std::vector<double> believed_iops;
  auto flagged = all.begin();
  for (auto& [disk, stored] : measurements_) {
    stored.measurement = std::move(*flagged++);
    if (stored.measurement.believable()) believed_iops.push_back(stored.measurement.iops());
  }
  if (classes_.empty() && !believed_iops.empty()) {
    classes_ = classifier::classes_from_gaps(std::move(believed_iops));
  }
}

const StoredMeasurement* DiskRatings::find(const DiskKey& disk) const {
  const auto found = measurements_.find(disk);
  return found == measurements_.end() ? nullptr : &found->second;
}

bool DiskRatings::knows(const DiskKey& disk) const {
  const StoredMeasurement* stored = find(disk);
  return stored != nullptr && stored->measurement.believable();
}

bool DiskRatings::has_measured(const DiskKey& disk) const {
  return knows(disk) && find(disk)->measurement.source != classifier::Source::kTraffic;
}

std::string DiskRatings::class_name(const DiskKey& disk) const {
  if (!knows(disk)) return "";
  return classifier::class_of(classes_, find(disk)->measurement.iops())
      .value_or(classes_.front().name);
}

planner::Disks DiskRatings::disks_of(const ring::Ring& ring) const {
  planner::Disks disks;
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (!device) continue;
    planner::Disk& disk = disks[device->id];
    const DiskKey key = key_of(*device);
    if (!knows(key)) continue;
    const classifier::Measurement& measured = find(key)->measurement;
    disk.read_iops = measured.read_iops.value_or(measured.iops());
    disk.write_iops = measured.write_iops.value_or(measured.iops());
    disk.mixed_iops = measured.mixed_iops.value_or(0);
    disk.read_bytes_per_second = measured.read_bytes_per_second.value_or(0);
    disk.write_bytes_per_second = measured.write_bytes_per_second.value_or(0);
    disk.synced_write_iops = measured.synced_write_iops.value_or(0);
    // A vendor's figure has no noise to pool.
    disk.model = measured.source == classifier::Source::kVendor ? std::to_string(measured.iops())
                                                                : measured.model;
    disk.class_name = class_name(key);
  }
  return disks;
}

}  // namespace bacos::daemon
