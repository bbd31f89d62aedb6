#include "planner/cluster/ring_changes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/invariant.h"
#include "base/text.h"
#include "planner/cluster/disk_matching.h"
#include "planner/cluster/drift.h"
#include "planner/rules/safety.h"
#include "ring/asked_weight.h"
#include "ring/check.h"
#include "ring/diff.h"
#include "ring/edit.h"
#include "ring/metrics.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

std::optional<double> weight_that_meets(const ring::Device& device, double wanted) {
  for (const double weight : {device.weight, ring::asked_weight(device)}) {
    if (is_same_weight(weight, wanted)) return weight;
  }
  return std::nullopt;
}

class RingComparer {
 public:
  RingComparer(const DescribedRing& described, const ring::Builder& builder, const Policy& policy,
               const Baseline& baseline)
      : described_(described),
        builder_(builder),
        policy_(policy),
        baseline_(baseline),
        replicas_(ring::replica_counts(builder)) {}

  RingChanges compare();

 private:
  void compare_settings();
  void compare_disk(const DescribedDisk& disk, ring::Device& device);
  void let_leave(const ring::Device& device, bool is_dead);
  void add_joining(const std::vector<const DescribedDisk*>& joining);
  void handle_unlisted(const std::set<DeviceId>& listed);
  void refuse_too_few_disks();
  void refuse_lost_copies();
  void refuse_lost_domains();
  void refuse(int line, const std::string& cause) {
    changes_.refusals.push_back(fmt::format("{}: {}", described_.place(line), cause));
  }
  bool is_marked_for_removal(DeviceId id) const {
    return std::ranges::count(builder_.removed_devices, id) > 0;
  }

  const DescribedRing& described_;
  const ring::Builder& builder_;
  const Policy& policy_;
  const Baseline& baseline_;
  std::vector<std::size_t> replicas_;
  RingChanges changes_;
  std::size_t stranded_replicas_ = 0;
  bool changes_zones_ = false;
};

RingChanges RingComparer::compare() {
  changes_.prepared = builder_;
  changes_.prepared.removed_devices.clear();
  compare_settings();
  const std::vector<std::optional<DeviceId>> ids = match_disks(described_, builder_.devices);
  std::set<DeviceId> listed;
  std::vector<const DescribedDisk*> joining;
  for (std::size_t at = 0; at < ids.size(); ++at) {
    const DescribedDisk& disk = described_.disks[at];
    if (const std::optional<DeviceId> id = ids[at]) {
      listed.insert(*id);
      compare_disk(disk, *changes_.prepared.devices[*id]);
    } else if (disk.state == DiskState::kActive) {
      joining.push_back(&disk);
    }
  }
  handle_unlisted(listed);
  add_joining(joining);
  // Weights that were set by hand, and that the file agrees with, still await their moves.
  changes_.needs_placing |= builder_.devices_changed || builder_.table.empty();
  if (stranded_replicas_ > 0 && !changes_.needs_placing) {
    changes_.notes.push_back(
        fmt::format("disks of weight 0 still hold {}; mark them as drain to empty and remove them",
                    counted(stranded_replicas_, "replica")));
  }
  if (const auto note = note_of_other_weights(builder_, "has"); note && !changes_.needs_placing)
    changes_.notes.push_back(*note);
  if (changes_.empty()) return std::move(changes_);
  if (const auto found = ring::faults(builder_); !found.empty()) {
    refuse(described_.line, "the builder must be repaired first, because " + found.front());
    return std::move(changes_);
  }
  if (const auto why = ring::why_frozen(builder_)) refuse(described_.line, *why);
  if (changes_.needs_placing) refuse_too_few_disks();
  refuse_lost_copies();
  refuse_lost_domains();
  if (!changes_.disks.empty() || !changes_.settings.empty())
    changes_.drift = find_drift(described_, builder_, baseline_.written, changes_.weights);
  if (changes_.prepared != builder_) ++changes_.prepared.version;
  return std::move(changes_);
}

void RingComparer::compare_settings() {
  const auto differs = [&](const char* key, auto now, auto wanted) {
    if (now != wanted) changes_.settings.push_back(fmt::format("{} {} -> {}", key, now, wanted));
    return now != wanted;
  };
  if (differs("part_power", builder_.part_power, described_.part_power)) {
    refuse(described_.line,
           fmt::format("the builder has part_power {}, and bacos cannot change that; follow "
                       "Swift's procedure for it, and then edit the file",
                       builder_.part_power));
  }
  if (differs("min_part_hours", builder_.min_part_hours, described_.min_part_hours) &&
      described_.min_part_hours > ring::kOldestAgeHours) {
    refuse(described_.line, "a min_part_hours above 255 never passes");
  }
  changes_.prepared.min_part_hours = described_.min_part_hours;
  changes_.prepared.overload = described_.overload.value_or(builder_.overload);
  differs("overload", builder_.overload, changes_.prepared.overload);

  changes_.prepared.replicas = described_.replicas;
  if (builder_.table.empty()) return;
  const std::vector<std::size_t> lengths =
      ring::row_lengths(builder_.part_power, described_.replicas);
  if (std::ranges::equal(builder_.table, lengths, {}, [](const auto& row) { return row.size(); })) {
    differs("replicas", builder_.replicas, described_.replicas);
    return;
  }
  changes_.prepared.replicas = ring::to_ring(builder_).replicas;
  changes_.new_replicas = described_.replicas;
  differs("replicas", changes_.prepared.replicas, described_.replicas);
  if (policy_.erasure_coded())
    refuse(described_.line, "the replicas of an erasure-coded ring are fixed by its policy");
}

void RingComparer::compare_disk(const DescribedDisk& disk, ring::Device& device) {
  const bool is_active = disk.state == DiskState::kActive;
  if (const std::string details = details_between(device, disk.device); !details.empty()) {
    changes_zones_ |= device.region != disk.device.region || device.zone != disk.device.zone;
    device.region = disk.device.region;
    device.zone = disk.device.zone;
    device.port = disk.device.port;
    device.replication_ip = disk.device.replication_ip;
    device.replication_port = disk.device.replication_port;
    device.meta = disk.device.meta;
    changes_.disks.push_back(
        {DiskChange::Kind::kDetails, device, device.weight, replicas_[device.id], details});
  }
  if (!is_active)
    return let_leave(device, disk.state == DiskState::kFailed || is_marked_for_removal(device.id));

  double weight = disk.device.weight;
  const auto factor = baseline_.speed_factors.find(disk_label(device));
  if (described_.balance_by_speed && factor != baseline_.speed_factors.end())
    weight *= factor->second;
  if (const auto met = weight_that_meets(device, weight);
      met && !is_marked_for_removal(device.id)) {
    changes_.weights[device.id] = *met;
    if (device.weight == 0) stranded_replicas_ += replicas_[device.id];
    return;
  }
  changes_.weights[device.id] = weight;
  changes_.needs_placing = true;
  changes_.disks.push_back({DiskChange::Kind::kWeight, device, weight, replicas_[device.id]});
}

void RingComparer::let_leave(const ring::Device& device, bool is_dead) {
  const std::size_t held = replicas_[device.id];
  changes_.weights[device.id] = 0;
  changes_.leaving.insert(device.id);
  if (is_dead) changes_.dead.insert(device.id);
  if (held == 0) changes_.removable.insert(device.id);
  changes_.needs_placing |= held > 0;
  const auto kind = is_dead ? DiskChange::Kind::kFail : DiskChange::Kind::kDrain;
  changes_.disks.push_back({held == 0 ? DiskChange::Kind::kRemove : kind, device, 0, held});
}

// A server that was deleted by mistake, or whose address was mistyped, must not be emptied.
void RingComparer::handle_unlisted(const std::set<DeviceId>& listed) {
  std::map<std::string, std::vector<std::string>> vanished;  // names, by host
  for (const auto& device : builder_.devices) {
    if (!device || listed.contains(device->id)) continue;
    if (replicas_[device->id] == 0 || is_marked_for_removal(device->id)) {
      let_leave(*device, is_marked_for_removal(device->id));
    } else {
      changes_.weights[device->id] = device->weight;
      vanished[device->ip].push_back(device->device);
    }
  }
  for (const auto& [host, names] : vanished) {
    refuse(0, fmt::format("{} holds replicas on {}, which the file does not list; put {} back, "
                          "with the state drain or failed, until bacos has removed {}",
                          host, join(names, ", "), names.size() == 1 ? "the disk" : "the disks",
                          names.size() == 1 ? "it" : "them"));
  }
}

// Not by ring::add_device(), which searches all devices for each new one.
void RingComparer::add_joining(const std::vector<const DescribedDisk*>& joining) {
  ring::Devices& devices = changes_.prepared.devices;
  std::size_t id = 0;
  for (const DescribedDisk* disk : joining) {
    while (id < devices.size() && devices[id]) ++id;
    if (id >= ring::kNoDevice)
      return refuse(disk->line, fmt::format("a ring holds at most {} disks", ring::kNoDevice));
    if (id == devices.size()) devices.emplace_back();
    ring::Device& device = devices[id].emplace(disk->device);
    device.id = static_cast<DeviceId>(id);
    device.weight = 0;
    changes_.weights[device.id] = disk->device.weight;
    changes_.needs_placing |= disk->device.weight > 0;
    changes_.disks.push_back({DiskChange::Kind::kJoin, device, disk->device.weight});
  }
}

void RingComparer::refuse_too_few_disks() {
  const auto weighted = static_cast<std::size_t>(
      std::ranges::count_if(changes_.weights, [](const auto& disk) { return disk.second > 0; }));
  const auto needed =
      std::max(builder_.table.size(), static_cast<std::size_t>(std::ceil(described_.replicas)));
  if (weighted >= needed) return;
  refuse(described_.line,
         fmt::format("the ring would have {} with a weight, but each partition needs {}",
                     counted(weighted, "disk"), needed));
}

void RingComparer::refuse_lost_copies() {
  if (changes_.dead.empty() || builder_.table.empty()) return;
  std::vector<bool> is_dead(builder_.devices.size());
  for (const DeviceId id : changes_.dead) is_dead[id] = true;
  std::size_t lost = 0;
  std::vector<std::string> example;
  for (ring::Partition partition = 0; partition < builder_.partition_count(); ++partition) {
    const Replicas replicas(builder_.table, partition);
    const auto alive = std::ranges::count_if(replicas, [&](DeviceId id) { return !is_dead[id]; });
    if (alive >= policy_.disks_per_read() || lost++ > 0) continue;
    for (const DeviceId id : replicas) {
      if (is_dead[id]) example.push_back(disk_label(*builder_.devices[id]));
    }
  }
  if (lost == 0) return;
  const std::string finding =
      fmt::format("the failed disks hold {} of {} (one is on {})",
                  policy_.erasure_coded() ? "too many fragments" : "the last copy",
                  counted(lost, "partition"), join(example, ", "));
  if (described_.allow_data_loss) return changes_.notes.push_back(finding);
  refuse(described_.line, finding +
                              "; mark a disk that still works as drain, or give up that "
                              "data with allow_data_loss: true");
}

void RingComparer::refuse_lost_domains() {
  if (!changes_zones_ || builder_.table.empty() || described_.allow_fewer_domains) return;
  if (const std::size_t losing = ring::partitions_losing_domains(builder_, changes_.prepared)) {
    refuse(described_.line,
           fmt::format("with the new zones, {} would lose a failure domain; if that is intended, "
                       "set allow_fewer_domains: true",
                       counted(losing, "partition")));
  }
}

}  // namespace

SpeedFactors speed_factors_of(const DescribedRing& described, const ring::Builder& builder) {
  SpeedFactors factors;
  const std::vector<std::optional<DeviceId>> ids = match_disks(described, builder.devices);
  for (std::size_t at = 0; at < ids.size(); ++at) {
    const DescribedDisk& disk = described.disks[at];
    const ring::Device* device = builder.find_device(ids[at].value_or(ring::kNoDevice));
    if (device == nullptr || disk.state != DiskState::kActive) continue;
    const double size = disk.device.weight;
    if (size > 0 && device->weight > 0 && !weight_that_meets(*device, size))
      factors[disk_label(disk.device)] = ring::asked_weight(*device) / size;
  }
  return factors;
}

RingChanges compare_ring(const DescribedRing& described, const ring::Builder& builder,
                         const Policy& policy, const Baseline& baseline) {
  return RingComparer(described, builder, policy, baseline).compare();
}

std::optional<std::string> note_of_other_weights(const ring::Builder& builder, const char* tense) {
  std::vector<const ring::Device*> others;
  for (const auto& device : builder.devices) {
    if (device && ring::asked_weight(*device) != device->weight) others.push_back(&*device);
  }
  if (others.empty()) return std::nullopt;
  const ring::Device& first = *others.front();
  return fmt::format(
      "so that no rebalance undoes the placement, the builder {} other weights for {}, such as {} "
      "in place of {} for {}",
      tense, counted(others.size(), "disk"), first.weight, ring::asked_weight(first),
      disk_label(first));
}

void remove_empty_disks(ring::Builder& builder, const std::set<DeviceId>& empty) {
  const std::vector<std::size_t> replicas = ring::replica_counts(builder);
  for (const DeviceId id : empty) {
    invariant(replicas.at(id) == 0, "only an empty disk is removed");
    builder.devices[id].reset();
    std::erase(builder.removed_devices, id);
  }
  if (!empty.empty()) ++builder.version;
}

}  // namespace bacos::planner
