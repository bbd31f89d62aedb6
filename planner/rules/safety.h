// The two rules that every move obeys: failure domains and the fill limit.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "planner/rules/inputs.h"
#include "ring/domains.h"
#include "ring/ring.h"

namespace bacos::planner {

// Replicas by device id, or by tier.
using Counts = std::vector<std::int64_t>;

Counts counts_of(const ring::Ring& ring);

// One partition's devices in row order, without an allocation.
class Replicas {
 public:
  Replicas(const ring::Table& table, ring::Partition partition) {
    for (const ring::Row& row : table) {
      if (partition < row.size()) devices_[size_++] = row[partition];
    }
  }

  std::size_t size() const { return size_; }
  DeviceId operator[](std::size_t row) const { return devices_[row]; }
  const DeviceId* begin() const { return devices_.data(); }
  const DeviceId* end() const { return devices_.data() + size_; }
  bool contains(DeviceId device) const;

 private:
  std::array<DeviceId, ring::kMaxRows> devices_;
  std::size_t size_ = 0;
};

inline constexpr std::array kSharedLevels = {ring::kRegion, ring::kZone, ring::kServer};

// What a move does to its partition, counted in levels (region, zone, server).
struct MoveEffect {
  int lost = 0;     // one domain fewer
  int gained = 0;   // one domain more
  int crowded = 0;  // one more replica that Swift counts as undispersed

  bool harmless() const { return lost == 0 && crowded == 0; }
};

class DomainRules {
 public:
  // A replica on a dead device covers no domain.
  DomainRules(const ring::Devices& devices, double replicas, const std::set<DeviceId>& dead = {});

  const ring::Domains& domains() const { return domains_; }
  bool is_dead(DeviceId device) const { return dead_[device]; }
  int allowed(ring::TierId tier) const { return allowed_[tier]; }

  // Of moving the replica in `row` into one tier of `level`, or onto one device.
  MoveEffect effect_at(const Replicas& replicas, std::size_t row, ring::Level level,
                       ring::TierId tier) const;
  MoveEffect effect(const Replicas& replicas, std::size_t row, DeviceId device) const;

  // Whether the replica shares a domain that it need not share.
  bool is_stacked(const Replicas& replicas, std::size_t row) const;

  // The partition's other live replicas in the tier.
  int others_in(const Replicas& replicas, std::size_t row, ring::Level level,
                ring::TierId tier) const;

 private:
  ring::Domains domains_;
  std::vector<int> allowed_;
  std::vector<bool> dead_;
};

// A rebalance, by either tool, moves replicas until every partition has the tier's mean number of
// them in each tier, rounded down or up. This tells which moves keep a table so. Holds a reference
// to the rules.
class Evenness {
 public:
  Evenness(const DomainRules& rules, const Counts& counts, std::size_t partitions);

  // Of moving the replica in `row` into one tier of `level`, or onto one device.
  bool kept_at(const Replicas& replicas, std::size_t row, ring::Level level,
               ring::TierId tier) const;
  bool kept(const Replicas& replicas, std::size_t row, DeviceId device) const;
  // The same if another replica moves the other way, so that no mean changes.
  bool kept_in_trade(const Replicas& replicas, std::size_t row, DeviceId device) const;
  void record(DeviceId from, DeviceId to);

 private:
  bool stays_within_means(const Replicas& replicas, std::size_t row, ring::Level level,
                          ring::TierId tier, int change) const;

  const DomainRules* rules_;
  std::int64_t partitions_;
  Counts held_;  // by tier
};

// How full the disks are, and would be. Every replica is taken to be of the mean size.
class Space {
 public:
  static constexpr std::int64_t kNoLimit = std::int64_t{1} << 40;

  Space(const ring::Ring& ring, const Disks& disks, const std::set<DeviceId>& dead = {});

  // Unknown if no disk reports its use.
  std::optional<double> replica_bytes() const { return replica_bytes_; }
  // The replicas that may arrive while none leaves.
  std::int64_t room(DeviceId device, double max_fill) const;
  std::optional<double> used_bytes(DeviceId device, std::int64_t replicas_held) const;
  std::optional<double> fill(DeviceId device, std::int64_t replicas_held) const;
  // The disks as they will be once they hold these counts.
  Disks filled_to(Disks disks, const Counts& counts) const;

 private:
  Counts counts_;
  std::vector<double> capacity_bytes_;
  std::vector<std::optional<double>> used_bytes_;
  std::optional<double> replica_bytes_;
  std::set<DeviceId> closed_;
};

}  // namespace bacos::planner
