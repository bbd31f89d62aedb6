#include "ring/rebalance/quotas.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "base/error.h"

namespace bacos::ring {
namespace {

constexpr double kGoodBalance = 0.99;
constexpr double kAnyBalance = std::numeric_limits<double>::infinity();
constexpr double kCountTolerance = 1e-6;

class QuotaChooser {
 public:
  QuotaChooser(const Builder& builder, const Domains& domains, const Shares& shares)
      : tiers_(domains.tiers()),
        exact_(shares.size()),
        replicas_per_weight_(std::ldexp(builder.replicas, builder.part_power) / tiers_[0].weight),
        limits_(shares.size()) {
    const auto partitions = static_cast<int>(builder.partition_count());
    const std::vector<double> allowed = domains.allowed_replicas(builder.replicas);
    for (TierId id = 1; id < tiers_.size(); ++id) {
      exact_[id] = shares[id] * partitions;
      limits_[id] = {whole_below(shares[id]) * partitions, whole_above(shares[id]) * partitions};
      if (shares[id] > allowed[id] + kShareTolerance) crowded_.push_back(id);
    }
    const std::vector<std::size_t> lengths = row_lengths(builder.part_power, builder.replicas);
    const auto entries = static_cast<int>(std::reduce(lengths.begin(), lengths.end()));
    limits_[Domains::kRoot] = {entries, entries};
  }

  // The ranges that keep every device within `balance`; empty if no rounding does.
  std::vector<Quota> ranges(double balance) const {
    std::vector<Quota> quotas(tiers_.size());
    for (auto id = static_cast<TierId>(tiers_.size()); id-- > 0;) {
      Quota& quota = quotas[id];
      if (tiers_[id].children.empty()) {
        quota = {fewest(id), rounded_up(id)};
        if (deviation(id, quota.least) > balance) ++quota.least;
        if (deviation(id, quota.most) > balance) --quota.most;
      }
      quota.least = std::max(quota.least, limits_[id].least);
      quota.most = std::min(quota.most, limits_[id].most);
      if (quota.least > quota.most) return {};
      if (id == Domains::kRoot) break;
      quotas[tiers_[id].parent].least += quota.least;
      quotas[tiers_[id].parent].most += quota.most;
    }
    return quotas;
  }

  // Every replica more in a tier that is fuller than dispersion allows costs dispersion.
  std::vector<Quota> best_ranges(double good_enough) {
    for (const TierId id : crowded_) try_limit(id, rounded_up(id), kAnyBalance);
    const double balance = lowest_balance(good_enough);
    for (const TierId id : crowded_) try_limit(id, rounded_down(id), balance);
    return ranges(balance);
  }

  double balance_of(const std::vector<int>& counts) const {
    double worst = 0;
    for (TierId id = 1; id < tiers_.size(); ++id) {
      if (tiers_[id].children.empty()) worst = std::max(worst, deviation(id, counts[id]));
    }
    return worst;
  }

  void choose_values(const std::vector<int>& holds, std::vector<Quota>& quotas) const {
    for (auto id = static_cast<TierId>(tiers_.size()); id-- > 0;) {
      const int wish = tiers_[id].children.empty() ? holds[id] : quotas[id].value;
      quotas[id].value = std::clamp(wish, quotas[id].least, quotas[id].most);
      if (id != Domains::kRoot) quotas[tiers_[id].parent].value += quotas[id].value;
    }
    for (TierId id = 0; id < tiers_.size(); ++id) {
      if (!tiers_[id].children.empty()) make_children_add_up(id, quotas);
    }
  }

 private:
  int rounded_down(TierId id) const {
    return static_cast<int>(std::floor(exact_[id] + kCountTolerance));
  }
  int rounded_up(TierId id) const {
    return static_cast<int>(std::ceil(exact_[id] - kCountTolerance));
  }

  // Swift rounds a whole share down by one when its sums come out a hair low, and saves a move.
  int fewest(TierId id) const { return std::max(rounded_up(id) - 1, 0); }

  double deviation(TierId device, int count) const {
    const double fair = tiers_[device].weight * replicas_per_weight_;
    return fair > 0 ? std::abs(100.0 * count / fair - 100) : 0;
  }

  void try_limit(TierId id, int most, double balance) {
    const int previous = std::exchange(limits_[id].most, most);
    if (ranges(balance).empty()) limits_[id].most = previous;
  }

  double lowest_balance(double good_enough) const {
    std::vector<double> candidates{good_enough, kAnyBalance};
    for (TierId id = 1; id < tiers_.size(); ++id) {
      if (!tiers_[id].children.empty()) continue;
      for (const int count : {fewest(id), rounded_up(id)}) {
        if (deviation(id, count) > good_enough) candidates.push_back(deviation(id, count));
      }
    }
    std::ranges::sort(candidates);
    return *std::partition_point(candidates.begin(), candidates.end() - 1,
                                 [&](double balance) { return ranges(balance).empty(); });
  }

  // One replica at a time, each to or from the child that is furthest from its exact share.
  void make_children_add_up(TierId parent, std::vector<Quota>& quotas) const {
    int missing = quotas[parent].value;
    for (const TierId child : tiers_[parent].children) missing -= quotas[child].value;
    const int step = missing > 0 ? 1 : -1;
    std::vector<std::pair<double, TierId>> heap;
    const auto offer = [&](TierId child) {
      const Quota& quota = quotas[child];
      if (quota.value == (step > 0 ? quota.most : quota.least)) return;
      heap.emplace_back(step * (exact_[child] - quota.value), child);
      std::ranges::push_heap(heap);
    };
    for (const TierId child : tiers_[parent].children) offer(child);
    for (; missing != 0 && !heap.empty(); missing -= step) {
      std::ranges::pop_heap(heap);
      const TierId child = heap.back().second;
      heap.pop_back();
      quotas[child].value += step;
      offer(child);
    }
  }

  const std::vector<Tier>& tiers_;
  std::vector<double> exact_;
  double replicas_per_weight_;
  std::vector<Quota> limits_;
  std::vector<TierId> crowded_;
};

bool holds_its_quota(const std::vector<Quota>& quotas, const std::vector<int>& holds) {
  for (std::size_t id = 0; id < quotas.size(); ++id) {
    if (holds[id] < quotas[id].least || holds[id] > quotas[id].most) return false;
  }
  return true;
}

}  // namespace

std::vector<Quota> choose_quotas(const Builder& builder, const Domains& domains,
                                 const Shares& shares, const std::vector<int>& holds) {
  QuotaChooser chooser(builder, domains, shares);
  std::vector<Quota> quotas = chooser.ranges(kAnyBalance);
  if (quotas.empty()) throw Error("the weights cannot be rounded to whole replicas");
  // Another tool may have rounded otherwise, which is no reason to move data.
  if (builder.devices_changed || !holds_its_quota(quotas, holds)) {
    const bool is_first_assignment = holds[Domains::kRoot] == 0;
    // Doing better than Swift's own rounding is not worth moving data.
    const double swifts_balance = chooser.balance_of(
        round_as_swift_does(domains, shares, builder.part_power, builder.replicas));
    quotas = chooser.best_ranges(is_first_assignment ? 0 : std::max(kGoodBalance, swifts_balance));
  }
  chooser.choose_values(holds, quotas);
  return quotas;
}

}  // namespace bacos::ring
