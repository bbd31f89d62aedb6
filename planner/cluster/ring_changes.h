// How one builder differs from the cluster file. Cheap: nothing is placed here; see ring_plan.h.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "planner/cluster/cluster_file.h"
#include "planner/cluster/disk_matching.h"
#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

// By disk_label(): a disk's weight over its size. Unlisted disks have 1.
using SpeedFactors = std::map<std::string, double>;

// The factors that make the builder's present weights the wanted ones. Take them when balancing by
// speed has changed the weights of a ring that matched the file.
SpeedFactors speed_factors_of(const DescribedRing& described, const ring::Builder& builder);

// What bacos remembers about a ring.
struct Baseline {
  // The builder as bacos last left it; its table is not read. It tells a hand edit from an edit of
  // the file. Without it, only the file's `imported` key can.
  std::optional<ring::Builder> written;
  SpeedFactors speed_factors;  // ignored unless the ring is balanced by speed
};

struct DiskChange {
  enum class Kind : std::uint8_t { kJoin, kDrain, kFail, kRemove, kWeight, kDetails };

  Kind kind = Kind::kJoin;
  ring::Device device;       // as in RingChanges::prepared, so with its present weight
  double weight = 0;         // the wanted one
  std::size_t replicas = 0;  // that it holds now
  std::string details;       // for kDetails: "port 6200 -> 6201"
};

struct RingChanges {
  // The builder with all that moves no data: joining disks at weight 0, ports, meta and settings.
  // Disks that were marked for removal by hand are unmarked, and `dead`.
  ring::Builder prepared;
  // For plan_device_weights(prepared, ...). Every device has a weight here.
  std::map<DeviceId, double> weights;
  std::set<DeviceId> dead;
  std::set<DeviceId> leaving;  // dead or draining; each is removed once it is empty
  // Those of `leaving` that hold no replica. Remove them only once their data has arrived.
  std::set<DeviceId> removable;
  // False if the weights are met and no leaving disk holds a replica. The table is then left as it
  // is, however it is balanced.
  bool needs_placing = false;
  // A replica count that the table does not have yet; see with_replica_count() in ring_plan.h.
  std::optional<double> new_replicas;

  std::vector<DiskChange> disks;
  std::vector<std::string> settings;  // "min_part_hours 1 -> 24"
  // With a refusal nothing may be done, and the members above are only for showing.
  std::vector<std::string> refusals;
  // Hand edits that contradict the file. The members above revert them, so act on those only if
  // the operator has agreed.
  std::vector<std::string> drift;
  std::vector<std::string> notes;

  bool empty() const { return disks.empty() && settings.empty() && !needs_placing; }
};

// For a ring that does not exist yet, pass a builder from ring::create_builder(). Refuses a disk
// that has vanished from the file, another part power, too few disks and the loss of a last copy.
RingChanges compare_ring(const DescribedRing& described, const ring::Builder& builder,
                         const Policy& policy, const Baseline& baseline = {});

// For the operator, if some weights only stand for the file's. `tense` is "has" or "will have".
std::optional<std::string> note_of_other_weights(const ring::Builder& builder, const char* tense);

// Turns the devices into holes, as Swift's rebalance does. Aborts if one holds a replica.
void remove_empty_disks(ring::Builder& builder, const std::set<DeviceId>& empty);

}  // namespace bacos::planner
