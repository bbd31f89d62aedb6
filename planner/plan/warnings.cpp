#include "planner/plan/warnings.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "planner/model/demand.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

// Of the usual bytes for each replica.
constexpr double kFarMoreData = 1.5;
// Of the usual weight for each byte of capacity.
constexpr double kFarLessWeight = 0.5;
constexpr double kNotableCapacityLoss = 0.1;

// Counts the disks of which something is true, and names the first.
class DiskTally {
 public:
  void add_if(bool applies, const ring::Device& device) {
    if (applies && count_++ == 0) first_ = ring::device_name(device);
  }

  void report(std::vector<std::string>& warnings, const std::string& text) const {
    if (count_ == 0) return;
    warnings.push_back(fmt::format("{}: {}{}", text, first_,
                                   count_ > 1 ? fmt::format(" and {} more", count_ - 1) : ""));
  }

 private:
  std::size_t count_ = 0;
  std::string first_;
};

}  // namespace

std::string downtime_text(double hours) {
  const double seconds = 3600 * hours;
  if (seconds < 0.01) return "under 0.01 s";
  return seconds < 10 ? fmt::format("{:.2f} s", seconds) : format_duration(seconds);
}

std::vector<std::string> warnings_of_disks(const ring::Builder& builder, const PlanRequest& request,
                                           const Space& space, const std::set<DeviceId>& dead) {
  const Counts counts = counts_of(builder);
  const Disks& disks = request.conditions.disks;
  DiskTally unknown;
  DiskTally sizeless;
  DiskTally overfull;
  DiskTally too_empty;
  DiskTally too_full;
  DiskTally unrated;
  for (const auto& device : builder.devices) {
    if (!device || dead.contains(device->id)) continue;
    const DeviceId id = device->id;
    const Disk disk = disks.contains(id) ? disks.at(id) : Disk();
    const bool closed = disk.capacity_bytes <= 0 && disk.takes_no_data;
    sizeless.add_if(closed && device->weight > 0, *device);
    unknown.add_if(!closed && (!disk.used_bytes || disk.capacity_bytes <= 0) && device->weight > 0,
                   *device);
    overfull.add_if(space.fill(id, counts[id]) > request.limits.max_fill, *device);
    unrated.add_if(disk.read_iops > 0 && needs_bandwidth(disk, request.conditions), *device);
    if (!disk.used_bytes) continue;
    too_empty.add_if(space.used_bytes(id, counts[id]) > disk.used_bytes, *device);
    const double assigned = space.replica_bytes().value_or(0) * static_cast<double>(counts[id]);
    too_full.add_if(
        *disk.used_bytes - disk.other_bytes > kFarMoreData * assigned + 0.02 * disk.capacity_bytes,
        *device);
  }
  std::vector<std::string> warnings;
  sizeless.report(
      warnings,
      "disks of unknown size take no more data, and are left out of the figures for space");
  unknown.report(
      warnings,
      "could not check the fill limit, because the used space or the capacity is unknown");
  too_empty.report(warnings,
                   "the used space contradicts the ring; disks that hold much less than it assigns "
                   "them are counted as if it had all arrived");
  too_full.report(warnings,
                  "the used space contradicts the ring, unless other policies or old handoffs "
                  "explain it; these disks hold much more than it assigns them");
  overfull.report(warnings, fmt::format("disks already past the fill limit of {:g}% take no data",
                                        100 * request.limits.max_fill));
  unrated.report(
      warnings,
      "objects this large depend on bandwidth, which is guessed (at most 500 MB/s) where "
      "it was not measured");
  return warnings;
}

std::vector<std::string> warnings_of_move(const ring::Builder& builder, const Plan& plan) {
  std::vector<std::string> warnings;
  if (plan.partitions_losing_domains > 0) {
    warnings.push_back(fmt::format(
        "{} of {} partitions lose a failure domain: an object's expected downtime goes from "
        "{} to {} a year",
        plan.partitions_losing_domains, builder.partition_count(),
        downtime_text(plan.before.downtime_hours), downtime_text(plan.after.downtime_hours)));
  }
  const std::optional<double>& had = plan.before.usable_bytes;
  const std::optional<double>& has = plan.after.usable_bytes;
  if (had && has && *has < (1 - kNotableCapacityLoss) * *had) {
    warnings.push_back(fmt::format("the usable capacity falls from {} to {}", format_bytes(*had),
                                   format_bytes(*has)));
  }
  return warnings;
}

std::vector<std::string> warnings_of_refilling(const ring::Builder& builder,
                                               const ring::Builder& target, const Disks& disks) {
  std::map<DeviceId, double> densities;  // weight per byte
  std::vector<double> sorted;
  for (const auto& [id, disk] : disks) {
    const ring::Device* device = builder.find_device(id);
    if (device == nullptr || device->weight <= 0 || disk.capacity_bytes <= 0) continue;
    sorted.push_back(densities[id] = device->weight / disk.capacity_bytes);
  }
  std::ranges::sort(sorted);
  const Counts had = counts_of(builder);
  const Counts has = counts_of(target);
  DiskTally leaving;
  for (const auto& [id, density] : densities) {
    leaving.add_if(has[id] > had[id] && density < kFarLessWeight * sorted[sorted.size() / 2],
                   *builder.devices[id]);
  }
  std::vector<std::string> warnings;
  leaving.report(warnings,
                 "the plan fills disks whose weight is far below their size; if they are on their "
                 "way out, name them as disks to leave alone");
  return warnings;
}

}  // namespace bacos::planner
