#include "daemon/storage/disk_ratings.h"

#include "base/json.h"
#include "base/text.h"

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
    disk.class_name = class_name(key);
  }
  return disks;
}

// A line for each disk, so that no document of the whole cluster is ever in memory.
std::string serialize_measurements(const Measurements& measurements) {
  std::string lines;
  for (const auto& [disk, stored] : measurements) {
    lines += dump_json(Json::array({disk.host, disk.device, stored.time_s, stored.measurement}));
    lines += '\n';
  }
  return lines;
}

Measurements parse_measurements(std::string_view bytes) {
  Measurements measurements;
  for (const std::string_view line : split(bytes, '\n')) {
    if (line.empty()) continue;
    const Json row = parse_json(line, "the shared measurements");
    measurements[{row.at(0), row.at(1)}] = {row.at(3).get<classifier::Measurement>(), row.at(2)};
  }
  return measurements;
}

}  // namespace bacos::daemon
