// pair_replicas(): fitted read weights are prices. A partition whose best replica is cheap has only
// busy disks to read from; one whose second best is dear wastes an idle disk. The two swap.
#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/stop.h"
#include "planner/model/read_balance.h"
#include "planner/placement/draft.h"
#include "planner/rules/stoppable.h"

namespace bacos::planner {
namespace {

constexpr int kMostPairingRounds = 12;
constexpr int kDonorsTried = 64;
constexpr std::size_t kLeastCandidates = 1U << 18U;
constexpr double kLeastSwapGain = 0.7;  // about a doubling of a read weight
constexpr double kAboutAsStarved = 2;
constexpr double kHot = 2;
constexpr double kLeastRoundGain = 0.001;

struct PricedReplica {
  double price = 0;
  ring::Partition partition = 0;
  std::uint16_t row = 0;
};

// One round of swaps at fixed prices. Holds references to the draft and the conditions.
class Swapper {
 public:
  Swapper(Draft& draft, const std::vector<double>& weights, const Conditions& conditions,
          double wanted)
      : draft_(draft), conditions_(conditions), read_(conditions.policy.disks_per_read()) {
    for (const double weight : weights) prices_.push_back(std::log(weight));
    // A large ring has far more candidates than a round can use.
    const std::size_t partitions = draft.ring().partition_count();
    const auto candidates = std::max(kLeastCandidates, 8 * static_cast<std::size_t>(wanted));
    const std::size_t stride =
        conditions.read_heat.empty() ? std::max<std::size_t>(1, partitions / candidates) : 1;
    for (auto partition = static_cast<ring::Partition>(draft.random(stride));
         partition < partitions; partition += stride) {
      throw_if_stopped(draft.stop());
      const Replicas replicas = draft.replicas(partition);
      if (replicas.size() <= read_) continue;
      rank_prices(replicas, 0, replicas[0]);
      starved_.push_back({ranked_[read_ - 1], partition});
      for (std::size_t row = 0; row < replicas.size(); ++row) {
        if (prices_[replicas[row]] < ranked_[read_]) continue;
        donors_.push_back({ranked_[read_], partition, static_cast<std::uint16_t>(row)});
      }
    }
    std::ranges::stable_sort(starved_, stoppable(std::less<>(), draft.stop()),
                             &PricedReplica::price);
    std::ranges::stable_sort(donors_, stoppable(std::greater<>(), draft.stop()),
                             &PricedReplica::price);
  }

  // Relieves up to `most` partitions' reads, and returns whether it made a swap.
  bool relieve(double most) {
    // Among partitions that are about as starved, take any: the very cheapest share their disks.
    const std::size_t pool = std::min(starved_.size(), 4 * static_cast<std::size_t>(most + 1));
    for (std::size_t at = 1; at < pool; ++at) {
      const std::size_t other = draft_.random(at + 1);
      if (starved_[at].price < starved_[other].price + kAboutAsStarved)
        std::swap(starved_[at], starved_[other]);
    }
    const double cheapest =
        starved_.empty() ? 0 : std::ranges::min(starved_, {}, &PricedReplica::price).price;
    std::stable_partition(starved_.begin(), starved_.end(), [&](const PricedReplica& starved) {
      return starved.price < cheapest + kAboutAsStarved &&
             heat_of(conditions_, starved.partition) > kHot;
    });
    double made = 0;
    for (const PricedReplica& starved : starved_) {
      throw_if_stopped(draft_.stop());
      if (made < most && draft_.may_move(2) && relieve(starved))
        made += heat_of(conditions_, starved.partition);
    }
    return made > 0;
  }

 private:
  // Of the partition with `device` in `row`, dearest first.
  void rank_prices(const Replicas& replicas, std::size_t row, DeviceId device) {
    ranked_.clear();
    for (const DeviceId id : replicas) ranked_.push_back(prices_[id]);
    ranked_[row] = prices_[device];
    std::ranges::sort(ranked_, std::greater<>());
  }

  double gain(const Replicas& replicas, std::size_t row, DeviceId device) {
    const auto price_with = [&](DeviceId holder) {
      rank_prices(replicas, row, holder);
      return std::accumulate(ranked_.begin(), ranked_.begin() + static_cast<int>(read_), 0.0);
    };
    return price_with(device) - price_with(replicas[row]);
  }

  bool relieve(const PricedReplica& starved) {
    const auto useful = std::ranges::partition_point(donors_, [&](const PricedReplica& donor) {
      return donor.price > starved.price + kLeastSwapGain;
    });
    const Replicas taker = draft_.replicas(starved.partition);
    for (int tried = 0; tried < kDonorsTried && useful != donors_.begin(); ++tried) {
      // The lesser of two draws leans towards the richest donors.
      const auto choices = static_cast<std::size_t>(useful - donors_.begin());
      const std::size_t drawn = draft_.random(choices);
      const PricedReplica donor = donors_[std::min(drawn, draft_.random(choices))];
      const Replicas giver = draft_.replicas(donor.partition);
      const DeviceId idle = giver[donor.row];
      const std::size_t first = draft_.random(taker.size());
      for (std::size_t offset = 0; offset < taker.size(); ++offset) {
        const std::size_t row = (first + offset) % taker.size();
        const DeviceId busy = taker[row];
        if (draft_.may_pass(starved.partition, row, idle) &&
            draft_.may_pass(donor.partition, donor.row, busy) &&
            gain(taker, row, idle) + gain(giver, donor.row, busy) *
                                         heat_of(conditions_, donor.partition) /
                                         heat_of(conditions_, starved.partition) >
                kLeastSwapGain) {
          draft_.move(starved.partition, row, idle);
          draft_.move(donor.partition, donor.row, busy);
          return true;
        }
      }
    }
    return false;
  }

  Draft& draft_;
  const Conditions& conditions_;
  std::size_t read_;  // disks per read
  std::vector<double> prices_;
  std::vector<double> ranked_;
  std::vector<PricedReplica> starved_;  // priced by the worst replica that a read needs
  std::vector<PricedReplica> donors_;   // priced by the best that it does not
};

// How many partitions' reads must leave the disks that are above the goal.
double reads_to_shed(const Draft& draft, const Conditions& conditions, const ReadBalance& balance,
                     double goal_load) {
  const std::vector<Service> services = services_of(draft.ring(), conditions);
  double share = 0;
  for (std::size_t id = 0; id < services.size(); ++id) {
    const double excess = std::min(balance.load[id] - goal_load, balance.reading[id]);
    if (excess > 0) share += excess / conditions.workload.read_share / services[id].read_seconds;
  }
  return share * static_cast<double>(draft.ring().partition_count());
}

}  // namespace

double pair_replicas(Draft& draft, const Conditions& conditions, double goal_load) {
  ReadBalance balance = balance_reads(draft.ring(), conditions, {.stop = draft.stop()});
  for (int round = 0; round < kMostPairingRounds; ++round) {
    const double excess = reads_to_shed(draft, conditions, balance, goal_load);
    if (excess < 0.5) break;
    Draft trial = draft;
    if (!Swapper(trial, balance.weights, conditions, excess).relieve(excess)) break;
    ReadBalance next = balance_reads(trial.ring(), conditions, {.stop = draft.stop()});
    if (next.peak_load() > balance.peak_load() * (1 - kLeastRoundGain) &&
        reads_to_shed(trial, conditions, next, goal_load) > 0.75 * excess) {
      break;
    }
    draft = std::move(trial);
    balance = std::move(next);
  }
  return balance.peak_load();
}

}  // namespace bacos::planner
