#include "ring/check.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

#include "base/error.h"
#include "ring/naming.h"

namespace bacos::ring {
namespace {

constexpr std::string_view kDoubledEnding = " twice";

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

// Holds a reference to the ring.
class EntryChecker {
 public:
  explicit EntryChecker(const Ring& ring)
      : table_(ring.table),
        past_the_list_(ring.devices.size()),
        is_missing_(past_the_list_ + 1, 1),
        last_seen_in_(past_the_list_, ~Partition{0}) {
    for (std::size_t id = 0; id < past_the_list_; ++id) is_missing_[id] = ring.devices[id] ? 0 : 1;
    has_holes_ = std::ranges::count(is_missing_, 1) > 1;
  }

  void find_faults(std::vector<std::string>& found) {
    constexpr std::size_t kBlockPartitions = 1024;
    std::size_t partitions = 0;
    for (const Row& row : table_) partitions = std::max(partitions, row.size());
    for (std::size_t first = 0; first < partitions; first += kBlockPartitions) {
      const std::size_t end = std::min(first + kBlockPartitions, partitions);
      if (!is_sound(first, end)) tally_faults(first, end);
    }
    unassigned_.report(found);
    missing_.report(found);
    doubled_.report(found);
  }

 private:
  bool is_missing(DeviceId id) const {
    return is_missing_[std::min<std::size_t>(id, past_the_list_)] != 0;
  }

  // Every load and save checks the table, so these loops are written for vector instructions.
  bool is_sound(std::size_t first, std::size_t end) const {
    for (auto row = table_.begin(); row != table_.end(); ++row) {
      const DeviceId* ids = row->data();
      const std::size_t row_end = std::min(end, row->size());
      DeviceId highest = 0;
      for (std::size_t at = first; at < row_end; ++at) highest = std::max(highest, ids[at]);
      std::uint16_t is_faulty = highest >= past_the_list_ ? 1 : 0;
      if (has_holes_) {
        for (std::size_t at = first; at < row_end; ++at) is_faulty |= is_missing(ids[at]) ? 1 : 0;
      }
      for (auto earlier = table_.begin(); earlier != row; ++earlier) {
        const DeviceId* others = earlier->data();
        const std::size_t common_end = std::min(row_end, earlier->size());
        for (std::size_t at = first; at < common_end; ++at)
          is_faulty |= ids[at] == others[at] ? 1 : 0;
      }
      if (is_faulty != 0) return false;
    }
    return true;
  }

  void tally_faults(Partition first, Partition end) {
    for (Partition partition = first; partition < end; ++partition) {
      for (const Row& row : table_) {
        if (partition >= row.size()) continue;
        const DeviceId id = row[partition];
        if (id == kNoDevice) {
          unassigned_.add("partition {} has an unassigned replica", Partition{partition});
        } else if (is_missing(id)) {
          missing_.add("partition {} names the missing device {}", Partition{partition},
                       DeviceId{id});
        } else if (std::exchange(last_seen_in_[id], partition) == partition) {
          doubled_.add("partition {} is on device {}{}", Partition{partition}, DeviceId{id},
                       kDoubledEnding);
        }
      }
    }
  }

  const Table& table_;
  std::size_t past_the_list_;
  std::vector<std::uint8_t> is_missing_;  // by id, and once more for those past the list
  std::vector<Partition> last_seen_in_;   // by id
  bool has_holes_ = false;
  FaultTally unassigned_;
  FaultTally missing_;
  FaultTally doubled_;
};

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
  EntryChecker(ring).find_faults(found);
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

std::vector<std::string> without_doubled_devices(std::vector<std::string> found) {
  std::erase_if(found, [](const std::string& fault) {
    return fault.starts_with("partition ") && fault.find(kDoubledEnding) != std::string::npos;
  });
  return found;
}

void unassign_doubled_devices(Table& table) {
  for (auto row = table.begin(); row != table.end(); ++row) {
    for (auto earlier = table.begin(); earlier != row; ++earlier) {
      const std::size_t common = std::min(row->size(), earlier->size());
      for (std::size_t at = 0; at < common; ++at)
        (*row)[at] = (*row)[at] == (*earlier)[at] ? kNoDevice : (*row)[at];
    }
  }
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
