// Dual ascent with momentum: a weight's logarithm is a price that falls while its disk is busier
// than the rest.
#include "planner/model/read_balance.h"

#include <cmath>
#include <limits>

#include "base/stop.h"

namespace bacos::planner {
namespace {

constexpr int kMostBalanceRounds = 120;
constexpr double kMomentum = 0.75;
constexpr int kRoundsPerFullCount = 15;
constexpr double kSettledChange = 1e-4;
// Weights this far apart already act as "always" and "never".
constexpr double kWidestGap = 1000;
constexpr double kLowestLogWeight = -40;

// read_chances() for a large ring: from a sample of its partitions, corrected by the last full
// count. Holds references to its arguments.
class ChanceEstimator {
 public:
  ChanceEstimator(const ring::Ring& ring, const Conditions& conditions)
      : table_(ring.table), conditions_(conditions) {
    constexpr std::size_t kSampledReplicasPerDevice = 64;
    constexpr std::size_t kLeastSampledPartitions = 16384;
    const std::size_t wanted = std::max(
        kLeastSampledPartitions, kSampledReplicasPerDevice * ring.devices.size() / table_.size());
    const std::size_t stride = (ring.partition_count() / wanted) | 1U;
    if (stride < 3 || !conditions.read_heat.empty()) return;
    for (const ring::Row& row : table_) {
      ring::Row& sampled = sample_.emplace_back();
      for (std::size_t at = 0; at < row.size(); at += stride) sampled.push_back(row[at]);
    }
  }

  bool samples() const { return !sample_.empty(); }

  std::vector<double> exact(const std::vector<double>& weights) {
    exact_ = read_chances(table_, weights, conditions_);
    if (samples()) sampled_ = read_chances(sample_, weights, conditions_);
    return exact_;
  }

  std::vector<double> estimate(const std::vector<double>& weights) const {
    std::vector<double> chances = read_chances(sample_, weights, conditions_);
    for (std::size_t id = 0; id < chances.size(); ++id)
      chances[id] = sampled_[id] > 0 ? exact_[id] * chances[id] / sampled_[id] : exact_[id];
    return chances;
  }

 private:
  const ring::Table& table_;
  const Conditions& conditions_;
  ring::Table sample_;
  std::vector<double> exact_;
  std::vector<double> sampled_;  // at the weights of exact_
};

// Holds references to its arguments.
class ReadBalancer {
 public:
  ReadBalancer(const ring::Ring& ring, const Conditions& conditions,
               const ReadBalanceOptions& options)
      : conditions_(conditions),
        stop_(options.stop),
        services_(services_of(ring, conditions)),
        estimator_(ring, conditions),
        held_(services_.size()),
        reach_(services_.size()),
        log_weights_(services_.size()),
        velocities_(services_.size()),
        tilts_(services_.size()) {
    const Counts counts = counts_of(ring);
    for (std::size_t id = 0; id < counts.size(); ++id) {
      held_[id] = static_cast<double>(counts[id]) / static_cast<double>(ring.partition_count());
      if (conditions.read_heat.empty()) reach_[id] = held_[id];
      if (counts[id] == 0 || options.avoid.contains(id)) continue;
      steered_.push_back(id);
      tilts_[id] = std::pow(services_[id].read_seconds, options.tilt);
      log_weights_[id] = options.start.empty() ? -std::log(services_[id].read_seconds * held_[id])
                                               : std::log(options.start[id]);
    }
    for (const ring::Row& row : ring.table) {
      for (std::size_t at = 0; at < std::min(row.size(), conditions.read_heat.size()); ++at)
        reach_[row[at]] += heat_of(conditions, at) / static_cast<double>(ring.partition_count());
    }
  }

  ReadBalance run() {
    ReadBalance balance = evaluate();
    int calm_rounds = 0;
    for (int round = 0; round < kMostBalanceRounds && calm_rounds < 3; ++round) {
      if (steered_.empty() || conditions_.workload.read_share == 0) break;
      reprice(balance);
      const bool estimates =
          estimator_.samples() && calm_rounds == 0 && (round + 1) % kRoundsPerFullCount != 0;
      ReadBalance next = evaluate(estimates);
      double change = 0;
      for (const DeviceId id : steered_) {
        change = std::max(change, std::abs(next.load[id] - balance.load[id]));
      }
      calm_rounds = change < kSettledChange * next.peak_load() ? calm_rounds + 1 : 0;
      balance = std::move(next);
    }
    return balance;
  }

  ReadBalance evaluate(bool estimates = false) {
    throw_if_stopped(stop_);
    ReadBalance balance{.weights = tidy_weights()};
    chances_ = estimates ? estimator_.estimate(balance.weights) : estimator_.exact(balance.weights);
    const double reads = conditions_.workload.read_share;
    for (std::size_t id = 0; id < services_.size(); ++id) {
      const Service& service = services_[id];
      balance.reading.push_back(reads * chances_[id] * service.read_seconds);
      balance.load.push_back(combined_load(balance.reading[id],
                                           (1 - reads) * held_[id] * service.write_seconds,
                                           service.planned_sharing()));
    }
    return balance;
  }

 private:
  // Groups of disks that cannot be evened out would drift apart for ever.
  std::vector<double> tidy_weights() {
    std::ranges::sort(steered_, [&](DeviceId one, DeviceId other) {
      return std::pair(log_weights_[one], one) > std::pair(log_weights_[other], other);
    });
    double above = steered_.empty() ? 0 : log_weights_[steered_.front()];
    double level = 0;
    for (const DeviceId id : steered_) {
      level = std::max(kLowestLogWeight,
                       level - std::min(above - log_weights_[id], std::log(kWidestGap)));
      above = log_weights_[id];
      log_weights_[id] = level;
    }
    std::vector<double> weights(log_weights_.size(), std::exp(level) / kWidestGap);
    for (const DeviceId id : steered_) weights[id] = std::exp(log_weights_[id]);
    return weights;
  }

  void reprice(const ReadBalance& balance) {
    double mean = 0;
    double served = std::numeric_limits<double>::min();
    double steepest = std::numeric_limits<double>::min();
    for (const DeviceId id : steered_) {
      mean += chances_[id] * balance.load[id] * tilts_[id];
      served += chances_[id];
      steepest = std::max(steepest, balance.reading[id] * tilts_[id]);
    }
    mean /= served;
    std::vector<double> excess(services_.size());
    for (const DeviceId id : steered_) {
      excess[id] = balance.load[id] * tilts_[id] - mean;
      const double taken = chances_[id] / reach_[id];
      // A disk with none of its reads left, or all of them, has nothing more to trade.
      if (excess[id] > 0 ? taken < 1 / kWidestGap : taken > 1 - 1 / kWidestGap) {
        excess[id] = velocities_[id] = 0;
      }
      steepest = std::max(steepest, std::abs(excess[id]));
    }
    for (const DeviceId id : steered_) {
      velocities_[id] = kMomentum * velocities_[id] - excess[id] / steepest;
      log_weights_[id] += velocities_[id];
    }
  }

  const Conditions& conditions_;
  std::stop_token stop_;
  std::vector<Service> services_;
  ChanceEstimator estimator_;
  std::vector<double> held_;   // the share of partitions with a replica on the device
  std::vector<double> reach_;  // the share of reads that are for those partitions
  std::vector<double> log_weights_;
  std::vector<double> velocities_;
  std::vector<double> tilts_;
  std::vector<double> chances_;
  std::vector<DeviceId> steered_;
};

}  // namespace

double unsteered_load(const ring::Ring& ring, const Conditions& conditions) {
  const ReadBalanceOptions equal{.start = std::vector<double>(ring.devices.size(), 1)};
  return ReadBalancer(ring, conditions, equal).evaluate().peak_load();
}

ReadBalance balance_reads(const ring::Ring& ring, const Conditions& conditions,
                          const ReadBalanceOptions& options) {
  return ReadBalancer(ring, conditions, options).run();
}

}  // namespace bacos::planner
