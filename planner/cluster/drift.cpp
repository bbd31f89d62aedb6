#include "planner/cluster/drift.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "planner/cluster/disk_matching.h"

namespace bacos::planner {
namespace {

void find_edited_settings(const DescribedRing& described, const ring::Builder& builder,
                          const ring::Builder& written, std::vector<std::string>& drift) {
  const auto check = [&](const char* key, auto before, auto now, auto wanted) {
    if (now == before || now == wanted) return;
    drift.push_back(
        fmt::format("{} was set to {} by hand, but the file says {}", key, now, wanted));
  };
  check("replicas", written.replicas, builder.replicas, described.replicas);
  check("min_part_hours", written.min_part_hours, builder.min_part_hours, described.min_part_hours);
  check("overload", written.overload, builder.overload,
        described.overload.value_or(builder.overload));
}

// `before` and `now` are null where the disk is not in that builder. Empty if there is no drift.
std::string edit_of_disk(const DescribedDisk& disk, const ring::Device* before,
                         const ring::Device* now, double wanted_weight) {
  if (now == nullptr) {
    const bool was_removed = before != nullptr && disk.state == DiskState::kActive;
    return was_removed ? "was removed by hand, but is active in the file" : "";
  }
  if (before == nullptr && disk.state != DiskState::kActive && now->weight > 0)
    return "was added by hand, but is not active in the file";
  if ((before == nullptr || !is_same_weight(before->weight, now->weight)) &&
      !is_same_weight(now->weight, wanted_weight)) {
    return fmt::format("was given the weight {} by hand, but the file asks for {}", now->weight,
                       wanted_weight);
  }
  const std::string reverted = details_between(*now, disk.device);
  if (!reverted.empty() && (before == nullptr || !details_between(*before, *now).empty()))
    return "was changed by hand, and the file asks for " + reverted;
  return "";
}

}  // namespace

std::vector<std::string> find_drift(const DescribedRing& described, const ring::Builder& builder,
                                    const std::optional<ring::Builder>& written,
                                    const std::map<ring::DeviceId, double>& weights) {
  std::vector<std::string> drift;
  // A file that was imported from this very builder is newer than anything that bacos remembers.
  if (described.imported == fingerprint(builder)) return drift;
  if (!written) {
    if (!described.imported.empty() && !builder.table.empty()) {
      drift.emplace_back(
          "the builder has been edited since the file was imported, and bacos has no record of a "
          "step of its own; the changes listed here may undo those edits");
    }
    return drift;
  }
  find_edited_settings(described, builder, *written, drift);
  const auto ids_before = match_disks(described, written->devices);
  const auto ids_now = match_disks(described, builder.devices);
  const std::set<ring::DeviceId> marked(builder.removed_devices.begin(),
                                        builder.removed_devices.end());
  std::set<ring::DeviceId> listed;
  for (std::size_t at = 0; at < described.disks.size(); ++at) {
    const DescribedDisk& disk = described.disks[at];
    const ring::DeviceId id = ids_now[at].value_or(ring::kNoDevice);
    const ring::Device* now = marked.contains(id) ? nullptr : builder.find_device(id);
    listed.insert(id);
    const std::string edit =
        edit_of_disk(disk, written->find_device(ids_before[at].value_or(ring::kNoDevice)), now,
                     now == nullptr ? 0 : weights.at(id));
    if (!edit.empty()) drift.push_back(disk_label(disk.device) + " " + edit);
  }
  std::set<std::string> known;
  for (const auto& device : written->devices) {
    if (device) known.insert(disk_label(*device));
  }
  for (const auto& device : builder.devices) {
    if (device && !listed.contains(device->id) && !known.contains(disk_label(*device)))
      drift.push_back(disk_label(*device) + " was added by hand, but is not in the file");
  }
  return drift;
}

}  // namespace bacos::planner
