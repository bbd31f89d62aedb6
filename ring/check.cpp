#include "ring/check.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "base/error.h"
#include "ring/naming.h"

namespace bacos::ring {
namespace {

// One kind of fault: where it was first seen, and how often.
class FaultTally {
 public:
  template <typename... Values>
  void add(fmt::format_string<Values...> format, Values&&... values) {
    if (count_++ == 0) first_ = fmt::format(format, std::forward<Values>(values)...);
  }

  void report(std::vector<std::string>& found) const {
    if (count_ == 1) found.push_back(first_);
    if (count_ > 1) found.push_back(fmt::format("{} (and {} more like it)", first_, count_ - 1));
  }

 private:
  std::string first_;
  std::size_t count_ = 0;
};

void find_device_faults(const Ring& ring, std::vector<std::string>& found) {
  FaultTally misplaced;
  FaultTally bad_weight;
  for (std::size_t id = 0; id < ring.devices.size(); ++id) {
    const Device* device = ring.find_device(id);
    if (device == nullptr) continue;
    if (device->id != id) misplaced.add("the device at place {} has id {}", id, device->id);
    if (!is_valid_weight(device->weight)) {
      bad_weight.add("device {} has the impossible weight {}", id, device->weight);
    }
  }
  misplaced.report(found);
  bad_weight.report(found);
}

void find_row_faults(const Ring& ring, std::vector<std::string>& found) {
  FaultTally wrong_length;
  const std::size_t partitions = ring.partition_count();
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    const std::size_t length = ring.table[row].size();
    const bool is_fraction = row > 0 && row + 1 == ring.table.size() && length > 0;
    if (length > partitions || (length < partitions && !is_fraction)) {
      wrong_length.add("row {} is {}: it has {} entries for {} partitions", row,
                       length < partitions ? "short" : "long", length, partitions);
    }
  }
  wrong_length.report(found);
}

void find_entry_faults(const Ring& ring, std::vector<std::string>& found) {
  constexpr Partition kNowhere = ~Partition{0};
  constexpr Partition kMissing = kNowhere - 1;
  const std::size_t past_the_list = ring.devices.size();
  std::vector<Partition> last_seen_in(past_the_list + 1, kMissing);
  for (std::size_t id = 0; id < ring.devices.size(); ++id) {
    if (ring.devices[id]) last_seen_in[id] = kNowhere;
  }
  FaultTally unassigned;
  FaultTally missing;
  FaultTally doubled;
  std::size_t partitions = 0;
  for (const Row& row : ring.table) partitions = std::max(partitions, row.size());
  for (Partition partition = 0; partition < partitions; ++partition) {
    for (const Row& row : ring.table) {
      if (partition >= row.size()) continue;
      const DeviceId id = row[partition];
      Partition& seen_in = last_seen_in[std::min<std::size_t>(id, past_the_list)];
      if (seen_in != kMissing && seen_in != partition) [[likely]] {
        seen_in = partition;
      } else if (seen_in == partition) {
        doubled.add("partition {} is on device {} twice", Partition{partition}, DeviceId{id});
      } else if (id == kNoDevice) {
        unassigned.add("partition {} has an unassigned replica", Partition{partition});
      } else {
        missing.add("partition {} names the missing device {}", Partition{partition}, DeviceId{id});
      }
    }
  }
  unassigned.report(found);
  missing.report(found);
  doubled.report(found);
}

// Faults that put the other checks out of bounds.
std::optional<std::string> shape_fault(const Ring& ring) {
  if (ring.devices.size() > kNoDevice) return fmt::format("more than {} devices", kNoDevice);
  if (ring.table.size() > kMaxRows) return fmt::format("more than {} rows", kMaxRows);
  return size_fault(ring.part_power, std::max(ring.replicas, 1.0));
}

std::vector<std::string> common_faults(const Ring& ring) {
  std::vector<std::string> found;
  find_device_faults(ring, found);
  find_row_faults(ring, found);
  find_entry_faults(ring, found);
  return found;
}

}  // namespace

std::vector<std::string> faults(const Ring& ring) {
  if (auto fault = shape_fault(ring)) return {*fault};
  if (ring.table.empty()) return {"no partition is assigned: the builder was never rebalanced"};
  return common_faults(ring);
}

std::vector<std::string> faults(const Builder& builder) {
  if (auto fault = shape_fault(builder)) return {*fault};
  std::vector<std::string> found = common_faults(builder);
  if (auto fault = size_fault(builder.part_power, builder.replicas)) found.push_back(*fault);
  if (builder.hours_since_move.size() != builder.partition_count()) {
    found.push_back(fmt::format("there are {} move times for {} partitions",
                                builder.hours_since_move.size(), builder.partition_count()));
  }
  if (!std::isfinite(builder.overload) || builder.overload < 0) {
    found.push_back(fmt::format("the overload is {}", builder.overload));
  }
  FaultTally bad_removal;
  for (const DeviceId id : builder.removed_devices) {
    if (builder.find_device(id) == nullptr) {
      bad_removal.add("device {} is to be removed, but is missing", id);
    }
  }
  bad_removal.report(found);
  return found;
}

std::optional<std::string> size_fault(std::int64_t part_power, double replicas) {
  if (part_power < 0 || part_power > kMaxPartPower) {
    return fmt::format("the part power is {}, not from 0 to {}", part_power, kMaxPartPower);
  }
  if (std::isnan(replicas) || replicas < 1 || replicas > kMaxRows) {
    return fmt::format("the replica count is {}, not from 1 to {}", replicas, kMaxRows);
  }
  if (std::ldexp(replicas, static_cast<int>(part_power)) > kMaxTableEntries) {
    return fmt::format("{} replicas of 2^{} partitions are past the limit of {} in all", replicas,
                       part_power, kMaxTableEntries);
  }
  return std::nullopt;
}

std::vector<std::string> disks_listed_twice(const Ring& ring) {
  std::map<std::tuple<std::string, int, std::string>, DeviceId> first_ids;
  FaultTally twice;
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const auto [first, is_new] = first_ids.try_emplace(
        {canonical_host(device->ip), device->port, device->device}, device->id);
    if (!is_new) twice.add("{} is the same disk as d{}", device_name(*device), first->second);
  }
  std::vector<std::string> found;
  twice.report(found);
  return found;
}

std::optional<std::string> why_frozen(const Builder& builder) {
  if (!builder.component_of.empty()) {
    return fmt::format("it is a component of the composite ring {}: use swift-ring-composer",
                       builder.component_of);
  }
  if (builder.next_part_power) {
    return "a part-power increase is under way: end it with swift-ring-builder's "
           "finish_increase_partition_power";
  }
  return std::nullopt;
}

void refuse_if_frozen(const Builder& builder) {
  if (const auto reason = why_frozen(builder)) {
    throw Refusal("the builder cannot be changed, because " + *reason);
  }
}

}  // namespace bacos::ring
