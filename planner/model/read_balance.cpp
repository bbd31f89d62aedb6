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
constexpr double kSettledChange = 1e-4;
// Weights this far apart already act as "always" and "never".
constexpr double kWidestGap = 1000;
constexpr double kLowestLogWeight = -40;

// Holds references to its arguments.
class ReadBalancer {
 public:
  ReadBalancer(const ring::Ring& ring, const Conditions& conditions,
               const ReadBalanceOptions& options)
      : ring_(ring),
        conditions_(conditions),
        stop_(options.stop),
        services_(services_of(ring, conditions)),
        held_(services_.size()),
        reach_(services_.size()),
        log_weights_(services_.size()),
        velocities_(services_.size()),
        tilts_(services_.size()) {
    for (const ring::Row& row : ring.table) {
      for (std::size_t at = 0; at < row.size(); ++at) {
        reach_[row[at]] += heat_of(conditions, at) / static_cast<double>(ring.partition_count());
      }
    }
    const Counts counts = counts_of(ring);
    for (std::size_t id = 0; id < counts.size(); ++id) {
      held_[id] = static_cast<double>(counts[id]) / static_cast<double>(ring.partition_count());
      if (counts[id] == 0 || options.avoid.contains(id)) continue;
      steered_.push_back(id);
      tilts_[id] = std::pow(services_[id].read_seconds, options.tilt);
      log_weights_[id] = options.start.empty() ? -std::log(services_[id].read_seconds * held_[id])
                                               : std::log(options.start[id]);
    }
  }

  ReadBalance run() {
    ReadBalance balance = evaluate();
    int calm_rounds = 0;
    for (int round = 0; round < kMostBalanceRounds && calm_rounds < 3; ++round) {
      if (steered_.empty() || conditions_.workload.read_share == 0) break;
      reprice(balance);
      ReadBalance next = evaluate();
      double change = 0;
      for (const DeviceId id : steered_) {
        change = std::max(change, std::abs(next.load[id] - balance.load[id]));
      }
      calm_rounds = change < kSettledChange * next.peak_load() ? calm_rounds + 1 : 0;
      balance = std::move(next);
    }
    return balance;
  }

  ReadBalance evaluate() {
    throw_if_stopped(stop_);
    ReadBalance balance{.weights = tidy_weights()};
    chances_ = read_chances(ring_.table, balance.weights, conditions_);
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

  const ring::Ring& ring_;
  const Conditions& conditions_;
  std::stop_token stop_;
  std::vector<Service> services_;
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
