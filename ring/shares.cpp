#include "ring/shares.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"

namespace bacos::ring {
namespace {

struct Claim {
  TierId tier = 0;
  double weight = 0;  // above 0
  double least = 0;
  double most = 0;
};

// Divides `total` in proportion to weight, as far as each claim's limits permit.
void divide_within_limits(double total, std::vector<Claim> claims, Shares& shares) {
  while (!claims.empty()) {
    double weight = 0;
    for (const Claim& claim : claims) weight += claim.weight;
    const auto fair = [&, whole = total](const Claim& claim) {
      return whole * (claim.weight / weight);
    };
    double surplus = 0;
    for (const Claim& claim : claims) {
      shares[claim.tier] = std::clamp(fair(claim), claim.least, claim.most);
      surplus += fair(claim) - shares[claim.tier];
    }
    // A surplus raises the others, so whoever is at its most stays there; and the other way round.
    const std::size_t fixed = std::erase_if(claims, [&](const Claim& claim) {
      const bool at_limit = surplus > 0 ? fair(claim) > claim.most : fair(claim) < claim.least;
      if (at_limit) total -= shares[claim.tier];
      return at_limit;
    });
    if (fixed == 0) return;
  }
}

std::vector<TierId> weighted_children(const Domains& domains, TierId parent) {
  std::vector<TierId> children = domains.tiers()[parent].children;
  std::erase_if(children, [&](TierId id) { return domains.tiers()[id].weighted_devices == 0; });
  return children;
}

Shares shares_by_weight(const Domains& domains, double replicas) {
  const std::vector<Tier>& tiers = domains.tiers();
  std::vector<Claim> claims;
  for (TierId id = 1; id < tiers.size(); ++id) {
    if (tiers[id].children.empty() && tiers[id].weight > 0) {
      claims.push_back({id, tiers[id].weight, 0, 1});
    }
  }
  Shares shares(tiers.size());
  divide_within_limits(replicas, std::move(claims), shares);
  for (std::size_t id = tiers.size() - 1; id > 0; --id) shares[tiers[id].parent] += shares[id];
  return shares;
}

// Swift's way of dividing a tier's share: hand out what is left in proportion to weight, clamp,
// and repeat among those who can still give or take. Its result differs a little from
// divide_within_limits, and a ring must not move when the two tools take turns.
bool divide_as_swift_does(double total, const std::vector<Claim>& claims, const Domains& domains,
                          Shares& shares) {
  const auto devices = [&](const Claim& claim) {
    return static_cast<double>(domains.tiers()[claim.tier].weighted_devices);
  };
  std::vector<Claim> active = claims;
  bool short_of_devices = false;
  double left = total;
  for (std::size_t round = 0; round < 2 * claims.size() + 64 && !active.empty(); ++round) {
    double weight = 0;
    for (const Claim& claim : active) weight += claim.weight;
    for (const Claim& claim : active) {
      double share = std::max(shares[claim.tier] + left * (claim.weight / weight), claim.least);
      if (!short_of_devices) share = std::min(share, claim.most);
      shares[claim.tier] = std::min(share, devices(claim));
    }
    left = total;
    for (const Claim& claim : claims) left -= shares[claim.tier];
    if (std::abs(left) <= 1e-10) return true;

    const auto can_adjust = [&](const Claim& claim) {
      const double share = shares[claim.tier];
      if (left < 0) return share > claim.least;
      return share < devices(claim) && (short_of_devices || share < claim.most);
    };
    if (std::ranges::none_of(claims, can_adjust)) short_of_devices = true;
    active.clear();
    std::ranges::copy_if(claims, std::back_inserter(active), can_adjust);
  }
  return false;
}

Shares shares_for_dispersion(const Domains& domains, double replicas, const Shares& by_weight) {
  const std::vector<Tier>& tiers = domains.tiers();
  Shares shares(tiers.size());
  Shares even(tiers.size());
  shares[Domains::kRoot] = even[Domains::kRoot] = replicas;
  for (TierId id = 0; id < tiers.size(); ++id) {
    const std::vector<TierId> children = weighted_children(domains, id);
    std::vector<Claim> claims;
    for (const TierId child : children) {
      even[child] = even[id] / static_cast<double>(children.size());
      if (tiers[child].children.empty()) even[child] = std::min(even[child], 1.0);
      claims.push_back({child, by_weight[child], std::floor(even[child]), std::ceil(even[child])});
    }
    if (claims.empty() || divide_as_swift_does(shares[id], claims, domains, shares)) continue;
    for (Claim& claim : claims) {
      claim.least = 0;
      claim.most = tiers[claim.tier].weighted_devices;
    }
    divide_within_limits(shares[id], claims, shares);
  }
  return shares;
}

double largest_device_overload(const Domains& domains, const Shares& from, const Shares& to) {
  double largest = 0;
  for (TierId id = 1; id < from.size(); ++id) {
    if (domains.tiers()[id].children.empty() && from[id] > 0) {
      largest = std::max(largest, (to[id] - from[id]) / from[id]);
    }
  }
  return largest;
}

// For one level of the tree, as averages over the partitions.
struct LevelUse {
  int weighted_tiers = 0;
  double doubled = 0;     // replicas that are not the first in their tier
  double everywhere = 0;  // partitions that need every tier to keep their count
};

std::array<LevelUse, kLevelCount> measure_level_use(const Domains& domains, const Table& table) {
  std::array<LevelUse, kLevelCount> use{};
  for (const Tier& tier : domains.tiers()) {
    if (tier.depth > 0 && tier.weighted_devices > 0) ++use[tier.depth - 1].weighted_tiers;
  }
  const std::size_t partitions = table.front().size();
  const double one = 1.0 / static_cast<double>(partitions);
  std::vector<DeviceId> replicas;
  for (Partition partition = 0; partition < partitions; ++partition) {
    int rows = 0;
    replicas.clear();
    for (const Row& row : table) {
      if (partition >= row.size()) break;
      ++rows;
      if (row[partition] != kNoDevice) replicas.push_back(row[partition]);
    }
    const DomainCount count = domains.count(replicas);
    const std::array distinct{count.regions, count.zones, count.servers};
    for (std::size_t level = 0; level < distinct.size(); ++level) {
      use[level].doubled +=
          one * (rows - std::clamp(distinct[level], 1, use[level].weighted_tiers));
      if (distinct[level] >= use[level].weighted_tiers) use[level].everywhere += one;
    }
  }
  return use;
}

}  // namespace

bool has_enough_devices(const Domains& domains, double replicas) {
  return domains.tiers()[Domains::kRoot].weighted_devices >= std::max(replicas, 1.0);
}

Shares target_shares(const Domains& domains, double replicas, double overload) {
  if (!has_enough_devices(domains, replicas)) {
    throw Refusal(fmt::format("{} replicas need at least {} devices with weight, but there are {}",
                              replicas, std::ceil(replicas),
                              domains.tiers()[Domains::kRoot].weighted_devices));
  }
  Shares shares = shares_by_weight(domains, replicas);
  const Shares dispersed = shares_for_dispersion(domains, replicas, shares);
  const double required = largest_device_overload(domains, shares, dispersed);
  const double reach = overload < required ? overload / required : 1;
  for (std::size_t id = 0; id < shares.size(); ++id) {
    shares[id] += (dispersed[id] - shares[id]) * reach;
  }
  return shares;
}

std::vector<int> round_as_swift_does(const Domains& domains, const Shares& shares, int part_power,
                                     double replicas) {
  constexpr double kNoise = 1e-6;
  // Equal tiers keep their order, whatever the last bits of their sums are.
  const auto exact = [&](TierId id) {
    return std::round(std::ldexp(shares[id], part_power) / kNoise) * kNoise + kNoise / 2;
  };
  std::vector<int> counts(shares.size());
  counts[Domains::kRoot] = static_cast<int>(std::ldexp(replicas, part_power));
  for (TierId id = 0; id < counts.size(); ++id) {
    std::vector<TierId> children = weighted_children(domains, id);
    if (children.empty()) continue;
    std::ranges::stable_sort(children, {}, exact);
    int left = counts[id];
    for (const TierId child : children) {
      counts[child] = std::min(left, static_cast<int>(exact(child)));
      left -= counts[child];
    }
    for (int given = 0; given < left; ++given) ++counts[children[given % children.size()]];
  }
  return counts;
}

double overload_for_dispersion(const Domains& domains, double replicas) {
  const Shares by_weight = shares_by_weight(domains, replicas);
  return largest_device_overload(domains, by_weight,
                                 shares_for_dispersion(domains, replicas, by_weight));
}

Shares shares_keeping_domains(const Domains& domains, const Shares& targets, const Table& table) {
  const std::vector<Tier>& tiers = domains.tiers();
  const std::array<LevelUse, kLevelCount> use = measure_level_use(domains, table);
  Shares least(tiers.size());
  Shares most(tiers.size());
  for (std::size_t id = tiers.size() - 1; id > 0; --id) {
    if (tiers[id].weighted_devices == 0) continue;
    const LevelUse& level = use[tiers[id].depth - 1];
    most[id] = tiers[id].children.empty() ? 1 : std::min(most[id], 1 + level.doubled);
    least[id] = std::min(std::max(least[id], level.everywhere), most[id]);
    most[tiers[id].parent] += most[id];
    least[tiers[id].parent] += least[id];
  }
  Shares shares = targets;
  const double total = targets[Domains::kRoot];
  // Only the limits of the devices remain where those of the domains contradict each other.
  const bool possible = least[Domains::kRoot] <= total + kShareTolerance &&
                        most[Domains::kRoot] >= static_cast<double>(entry_count(table)) /
                                                        static_cast<double>(table.front().size()) -
                                                    kShareTolerance;
  for (TierId id = 0; possible && id < tiers.size(); ++id) {
    std::vector<Claim> claims;
    for (const TierId child : weighted_children(domains, id)) {
      // A heavy device's target is capped at 1, which a smaller share for its server may undo.
      const double weight = tiers[child].children.empty() ? tiers[child].weight : targets[child];
      claims.push_back({child, weight, least[child], most[child]});
    }
    divide_within_limits(shares[id], std::move(claims), shares);
  }
  return shares;
}

}  // namespace bacos::ring
