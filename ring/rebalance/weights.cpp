#include "ring/rebalance/weights.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "ring/metrics.h"
#include "ring/shares.h"

namespace bacos::ring {
namespace {

// With an overload, a weight may have to change by a lot before its device's share follows.
constexpr int kMostWeighingRounds = 300;
constexpr double kCloseEnoughReplicas = 0.02;
constexpr double kFarFromWeight = 0.05;
constexpr int kFewestWeightDigits = 3;
constexpr int kMostWeightDigits = 7;
// A replica that a rebalance would stack in a domain counts as this many that it would only move.
constexpr std::int64_t kStackingPenalty = 8;

using Weights = std::vector<double>;  // by device id

enum class Keeping : std::uint8_t { kUnmoved, kFitting, kFixed };

std::vector<int> counts_by_tier(const Builder& builder, const Domains& domains) {
  return round_as_swift_does(domains, target_shares(domains, builder.replicas, builder.overload),
                             builder.part_power, builder.replicas);
}

// Holds a reference to the builder.
class Weigher {
 public:
  Weigher(const Builder& builder, const Ring& before, const std::set<DeviceId>& pinned)
      : builder_(builder), domains_(builder.devices), held_(domains_.tiers().size()) {
    const std::vector<std::size_t> counts = replica_counts(builder);
    const std::vector<std::size_t> counts_before = replica_counts(before);
    const std::vector<int> wanted = counts_by_tier(builder, domains_);
    given_.resize(counts.size());
    for (TierId tier = 1; tier < held_.size(); ++tier) {
      if (!tiers()[tier].children.empty()) continue;
      const DeviceId id = tiers()[tier].device;
      given_[id] = tiers()[tier].weight;
      for (const TierId above : domains_.path(id))
        held_[above] += static_cast<std::int64_t>(counts[id]);
      if (given_[id] == 0 || counts[id] == 0) continue;
      const Device* was = before.find_device(id);
      const bool unmoved =
          was != nullptr && was->weight == given_[id] && counts_before[id] == counts[id];
      // To take the scale from a weight that was pinned far from its count would cancel that order.
      const bool fits = std::abs(held(tier) - wanted[tier]) <= 1 + kFarFromWeight * wanted[tier];
      const bool is_pinned = pinned.contains(id);
      members_.push_back({id, tier, unmoved && (fits || !is_pinned), is_pinned, is_pinned && fits});
    }
  }

  Weights best(std::int64_t tolerated) {
    Weights best = given_;
    if (members_.empty() || surplus_of(given_, 0) <= tolerated) return best;
    std::int64_t least = surplus_of(given_, kStackingPenalty);
    const std::array exact = {solve(std::vector<double>(held_.size())), solve(rounding_margins())};
    for (const Keeping keeping : {Keeping::kUnmoved, Keeping::kFitting, Keeping::kFixed}) {
      for (int digits = kFewestWeightDigits; digits <= kMostWeightDigits; ++digits) {
        for (const Weights& solution : exact) {
          Weights weights = rounded(solution, keeping, digits);
          const std::int64_t surplus = surplus_of(weights, kStackingPenalty);
          if (surplus <= tolerated) return weights;
          // A kind that changes more weights must be worth it.
          if (surplus + negligible_surplus(builder_) > least) continue;
          least = surplus;
          best = std::move(weights);
        }
      }
    }
    return best;
  }

 private:
  // A device with a weight and replicas. In the order of the tiers.
  struct Member {
    DeviceId id = 0;
    TierId tier = 0;
    bool unmoved = false;
    bool pinned = false;
    bool pinned_in_place = false;
  };

  const std::vector<Tier>& tiers() const { return domains_.tiers(); }
  double held(TierId tier) const { return static_cast<double>(held_[tier]); }
  std::int64_t partitions() const { return std::int64_t{1} << builder_.part_power; }

  std::int64_t surplus_of(const Weights& weights, std::int64_t stacking_penalty) {
    domains_.reweigh(weights);
    const std::vector<int> wanted = counts_by_tier(builder_, domains_);
    std::int64_t surplus = 0;
    std::int64_t stacked = 0;
    for (TierId tier = 1; tier < held_.size(); ++tier) {
      if (tiers()[tier].children.empty())
        surplus += std::max<std::int64_t>(0, held_[tier] - wanted[tier]);
      if (held_[tier] > 0 && held_[tier] % partitions() == 0)
        stacked = std::max(stacked, wanted[tier] - held_[tier]);
    }
    return surplus + stacking_penalty * stacked;
  }

  // By tier. Swift rounds each share down, and gives what is left to the smallest siblings. It
  // arrives at the very counts if those ask for half a replica less, and the others for half more.
  std::vector<double> rounding_margins() const {
    std::vector<double> margins(held_.size());
    for (TierId tier = 0; tier < held_.size(); ++tier) {
      std::vector<TierId> children = tiers()[tier].children;
      std::erase_if(children, [&](TierId child) { return held_[child] % partitions() == 0; });
      std::ranges::stable_sort(children, {}, [&](TierId child) { return held_[child]; });
      const auto all = static_cast<double>(children.size());
      const double smaller = std::clamp(std::round(all / 2 - margins[tier]), 0.0, all);
      for (std::size_t rank = 0; rank < children.size(); ++rank) {
        margins[children[rank]] = (static_cast<double>(rank) < smaller ? -0.5 : 0.5) +
                                  (margins[tier] - all / 2 + smaller) / all;
      }
    }
    return margins;
  }

  // Weights whose shares are the counts plus the margins.
  Weights solve(const std::vector<double>& margins) {
    Weights weights = given_;
    for (int round = 0; round < kMostWeighingRounds; ++round) {
      domains_.reweigh(weights);
      const Shares shares = target_shares(domains_, builder_.replicas, builder_.overload);
      double all_shares = 0;
      double all_replicas = 0;
      for (const Member& member : members_) {
        all_shares += shares[member.tier];
        all_replicas += held(member.tier) + margins[member.tier];
      }
      double error = 0;
      for (const Member& member : members_) {
        const double wanted = held(member.tier) + margins[member.tier];
        const double got = shares[member.tier] * all_replicas / all_shares;
        weights[member.id] *= std::clamp(wanted / got, 1e-3, 1e3);
        error += std::abs(wanted - got);
      }
      if (error < kCloseEnoughReplicas) break;
    }
    rescale(weights);
    return weights;
  }

  // To the scale of the devices that keep their weight, or else to the same total.
  void rescale(Weights& weights) const {
    std::vector<Member> anchors;
    for (const auto kind : {&Member::pinned_in_place, &Member::unmoved}) {
      if (anchors.empty()) std::ranges::copy_if(members_, std::back_inserter(anchors), kind);
    }
    const auto scale_all = [&](double factor) {
      for (const Member& member : members_) weights[member.id] *= factor;
    };
    if (anchors.empty()) {
      anchors = members_;
    } else {
      const auto ratio = [&](const Member& one) { return given_[one.id] / weights[one.id]; };
      std::ranges::sort(anchors, {}, ratio);
      scale_all(ratio(anchors[anchors.size() / 2]));
      std::erase_if(anchors, [&](const Member& one) { return misfit(one, weights) > 2; });
    }
    double given = 0;
    double found = 0;
    for (const Member& member : anchors) {
      given += given_[member.id];
      found += weights[member.id];
    }
    scale_all(given / found);
  }

  // Of the given weight, in replicas.
  double misfit(const Member& member, const Weights& exact) const {
    return std::abs(given_[member.id] / exact[member.id] - 1) * held(member.tier);
  }

  bool keeps(const Member& member, const Weights& exact, Keeping keeping) const {
    return member.pinned || (keeping == Keeping::kUnmoved && member.unmoved) ||
           (keeping != Keeping::kFixed && misfit(member, exact) < 1);
  }

  // Each zone keeps its exact weight, for a hair more would stack replicas there: the devices that
  // change make up for those that do not, and each passes its rounding error on to the next.
  Weights rounded(const Weights& exact, Keeping keeping, int digits) const {
    std::vector<double> missing(held_.size());
    std::vector<double> changing(held_.size());
    std::vector<double> sizes;
    for (const Member& member : members_) {
      const TierId zone = domains_.tier_of(member.id, kZone);
      if (keeps(member, exact, keeping)) {
        missing[zone] += exact[member.id] - given_[member.id];
      } else {
        changing[zone] += exact[member.id];
        sizes.push_back(exact[member.id]);
      }
    }
    Weights weights = given_;
    if (sizes.empty()) return weights;
    std::ranges::sort(sizes);
    const double exponent = std::floor(std::log10(sizes[sizes.size() / 2])) + 1 - digits;
    const double power = std::pow(10, std::abs(exponent));
    double carried = 0;
    for (const Member& member : members_) {
      if (keeps(member, exact, keeping)) continue;
      const TierId zone = domains_.tier_of(member.id, kZone);
      const double wanted =
          exact[member.id] * std::max(0.5, 1 + missing[zone] / changing[zone]) + carried;
      weights[member.id] = exponent < 0 ? std::max(1.0, std::round(wanted * power)) / power
                                        : std::max(1.0, std::round(wanted / power)) * power;
      carried = wanted - weights[member.id];
    }
    return weights;
  }

  const Builder& builder_;
  Domains domains_;                 // with the weights that were tried last
  std::vector<std::int64_t> held_;  // by tier
  Weights given_;
  std::vector<Member> members_;
};

}  // namespace

std::vector<std::int64_t> counts_swift_wants(const Builder& builder) {
  const Domains domains(builder.devices);
  const std::vector<int> by_tier = counts_by_tier(builder, domains);
  std::vector<std::int64_t> counts(builder.devices.size());
  for (const auto& device : builder.devices) {
    if (device) counts[device->id] = by_tier[domains.tier_of(device->id, kDevice)];
  }
  return counts;
}

std::int64_t surplus_replicas(const Builder& builder) {
  if (!has_enough_devices(Domains(builder.devices), builder.replicas)) return 0;
  const std::vector<std::int64_t> wanted = counts_swift_wants(builder);
  const std::vector<std::size_t> counts = replica_counts(builder);
  std::int64_t surplus = 0;
  for (std::size_t id = 0; id < counts.size(); ++id)
    surplus += std::max<std::int64_t>(0, static_cast<std::int64_t>(counts[id]) - wanted[id]);
  return surplus;
}

std::int64_t negligible_surplus(const Builder& builder) {
  return std::max<std::int64_t>(1, static_cast<std::int64_t>(entry_count(builder.table)) / 400);
}

void weigh_to_table(Builder& builder, const Ring& before, std::int64_t tolerated_surplus,
                    const std::set<DeviceId>& pinned) {
  if (!has_enough_devices(Domains(builder.devices), builder.replicas)) return;
  const Weights weights = Weigher(builder, before, pinned).best(tolerated_surplus);
  for (auto& device : builder.devices) {
    if (device) device->weight = weights[device->id];
  }
}

}  // namespace bacos::ring
