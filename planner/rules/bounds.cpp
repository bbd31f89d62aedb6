#include "planner/rules/bounds.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "planner/rules/bisect.h"

namespace bacos::planner {
namespace {

// Narrows the bounds of one level's tiers by what each partition needs.
void bound_level(const ring::Ring& ring, const DomainRules& rules, ring::Level level,
                 Bounds& bounds) {
  const std::vector<ring::Tier>& tiers = rules.domains().tiers();
  const auto on_level = [&](const ring::Tier& tier) { return tier.depth == level + 1; };
  const auto open_tiers = std::ranges::count_if(
      tiers, [&](const ring::Tier& tier) { return on_level(tier) && tier.weighted_devices > 0; });
  Counts above_allowed(tiers.size());
  // By n: the partitions that can have at most n replicas in a tier and still keep their domains.
  Counts partitions_by_stack(ring::kMaxRows + 1);
  std::vector<int> held(tiers.size());
  std::vector<ring::TierId> present;
  for (ring::Partition partition = 0; partition < ring.partition_count(); ++partition) {
    const Replicas replicas(ring.table, partition);
    present.clear();
    for (const DeviceId device : replicas) {
      const ring::TierId tier = rules.domains().tier_of(device, level);
      if (held[tier]++ == 0) present.push_back(tier);
    }
    ++partitions_by_stack[replicas.size() - present.size() + 1];
    const bool nowhere_else = open_tiers == std::ranges::count_if(present, [&](ring::TierId tier) {
                                return tiers[tier].weighted_devices > 0;
                              });
    for (const ring::TierId tier : present) {
      if (nowhere_else) ++bounds.least[tier];
      above_allowed[tier] += std::max(0, held[tier] - rules.allowed(tier));
      held[tier] = 0;
    }
  }
  for (ring::TierId tier = 0; tier < tiers.size(); ++tier) {
    if (!on_level(tiers[tier])) continue;
    bounds.most[tier] = above_allowed[tier];
    for (int stack = 1; stack <= static_cast<int>(ring.table.size()); ++stack) {
      bounds.most[tier] += partitions_by_stack[stack] * std::min(stack, rules.allowed(tier));
    }
  }
}

constexpr double kWeightless = 1e-15;

// Water-filling down the tree. `wanted(device, level)` must not fall as the level rises. Holds
// references to its arguments.
template <typename Wanted>
class WaterFiller {
 public:
  WaterFiller(const ring::Domains& domains, const Bounds& bounds, const Wanted& wanted,
              std::size_t devices)
      : tiers_(domains.tiers()), bounds_(bounds), wanted_(wanted), counts_(devices) {}

  std::vector<double> share_out(double total) {
    share_out(ring::Domains::kRoot, total);
    return counts_;
  }

 private:
  double taken(ring::TierId tier, double level) const {
    const double wanted = tiers_[tier].children.empty() ? wanted_(tiers_[tier].device, level)
                                                        : taken_below(tier, level);
    return std::clamp(wanted, static_cast<double>(bounds_.least[tier]),
                      static_cast<double>(bounds_.most[tier]));
  }

  double taken_below(ring::TierId tier, double level) const {
    double sum = 0;
    for (const ring::TierId child : tiers_[tier].children) sum += taken(child, level);
    return sum;
  }

  void share_out(ring::TierId tier, double total) {
    if (tiers_[tier].children.empty()) {
      counts_[tiers_[tier].device] = total;
      return;
    }
    const double level = std::exp(bisect(-30, 60, 56, [&](double logarithm) {
      return taken_below(tier, std::exp(logarithm)) < total - 1e-5;
    }));
    for (const ring::TierId child : tiers_[tier].children) share_out(child, taken(child, level));
  }

  const std::vector<ring::Tier>& tiers_;
  const Bounds& bounds_;
  const Wanted& wanted_;
  std::vector<double> counts_;
};

}  // namespace

Bounds tier_bounds(const ring::Ring& ring, const DomainRules& rules, const Counts& room,
                   bool allow_dispersion_loss) {
  const std::vector<ring::Tier>& tiers = rules.domains().tiers();
  const Counts counts = counts_of(ring);
  const auto partitions = static_cast<std::int64_t>(ring.partition_count());
  Bounds bounds{.least = Counts(tiers.size()), .most = Counts(tiers.size(), Space::kNoLimit)};
  for (const auto& device : ring.devices) {
    if (!device) continue;
    bounds.most[rules.domains().tier_of(device->id, ring::kDevice)] =
        std::min(partitions, counts[device->id] + room[device->id]);
  }
  if (!allow_dispersion_loss) {
    for (const ring::Level level : kSharedLevels) bound_level(ring, rules, level, bounds);
  }
  return bounds;
}

std::vector<double> proportional_counts(const ring::Domains& domains, const Bounds& bounds,
                                        const std::vector<double>& weights, double total) {
  const double heaviest = std::ranges::max(weights);
  const auto wanted = [&](DeviceId id, double level) {
    return level * std::max(kWeightless, weights[id] / heaviest);
  };
  return WaterFiller(domains, bounds, wanted, weights.size()).share_out(total);
}

std::vector<double> nearest_counts(const ring::Domains& domains, const Bounds& bounds,
                                   const Counts& held, const std::vector<double>& goals,
                                   const std::vector<bool>& changes) {
  // At a level of 1 nothing moves. Above it devices only gain, and below it they only lose.
  const auto wanted = [&](DeviceId id, double level) {
    if (changes[id]) return goals[id];
    const auto count = static_cast<double>(held[id]);
    const double goal = std::max(kWeightless, goals[id]);
    return level >= 1 ? std::max(count, goal * (level - 1))
                      : std::min(count, goal * level / (1 - level));
  };
  return WaterFiller(domains, bounds, wanted, held.size())
      .share_out(static_cast<double>(std::reduce(held.begin(), held.end())));
}

Counts round_counts(const ring::Domains& domains, const std::vector<double>& exact) {
  const std::vector<ring::Tier>& tiers = domains.tiers();
  const std::vector<double> sums = tier_sums(domains, exact);
  Counts whole(tiers.size());
  Counts counts(exact.size());
  whole[ring::Domains::kRoot] = std::llround(sums[ring::Domains::kRoot]);
  for (ring::TierId tier = 0; tier < tiers.size(); ++tier) {
    std::vector<ring::TierId> children = tiers[tier].children;
    if (children.empty()) counts[tiers[tier].device] = whole[tier];
    std::int64_t left = whole[tier];
    for (const ring::TierId child : children) {
      whole[child] = static_cast<std::int64_t>(sums[child]);
      left -= whole[child];
    }
    std::ranges::stable_sort(children, std::greater<>(), [&](ring::TierId child) {
      return sums[child] - static_cast<double>(whole[child]);
    });
    for (const ring::TierId child : children) {
      if (left-- > 0) ++whole[child];
    }
  }
  return counts;
}

}  // namespace bacos::planner
