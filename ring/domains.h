// Failure domains: region > zone > server (the address, whatever the port) > device. Pure.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

enum Level : std::uint8_t { kRegion, kZone, kServer, kDevice };
inline constexpr std::size_t kLevelCount = 4;

// Index into Domains::tiers().
using TierId = std::uint32_t;

struct Tier {
  TierId parent = 0;
  int depth = 0;                // 0 for the root, then Level + 1
  DeviceId device = kNoDevice;  // the tier's first device, whose fields name the tier
  double weight = 0;
  int weighted_devices = 0;  // devices under it with a weight above 0
  std::vector<TierId> children;
};

struct DomainCount {
  int regions = 0;
  int zones = 0;
  int servers = 0;

  bool at_least(const DomainCount& other) const {
    return regions >= other.regions && zones >= other.zones && servers >= other.servers;
  }
  bool operator==(const DomainCount&) const = default;
};

// The tree of tiers over a device list, weightless devices included. Holds no
// reference to the list. Every DeviceId passed in must be that of a listed device.
class Domains {
 public:
  static constexpr TierId kRoot = 0;
  using Path = std::array<TierId, kLevelCount>;

  explicit Domains(const Devices& devices);

  // The same tree with other weights, by device id.
  void reweigh(const std::vector<double>& weights);

  // In depth-first order: a parent comes before its children.
  const std::vector<Tier>& tiers() const { return tiers_; }

  // The device's tiers, indexed by Level.
  const Path& path(DeviceId device) const { return paths_[device]; }
  TierId tier_of(DeviceId device, Level level) const { return paths_[device][level]; }

  // Distinct regions, zones and servers. Allocates nothing.
  DomainCount count(std::span<const DeviceId> replicas) const;
  DomainCount count(const Table& table, Partition partition) const;

  // By TierId: the most replicas of one partition that Swift counts as dispersed.
  std::vector<double> allowed_replicas(double replicas) const;

 private:
  std::vector<Tier> tiers_;
  std::vector<Path> paths_;
};

}  // namespace bacos::ring
