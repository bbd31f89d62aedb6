#include "planner/optimiser.h"

#include <algorithm>
#include <cmath>

#include "planner/demand.h"
#include "planner/linear_program.h"
#include "planner/read_balance.h"

namespace bacos::planner {
namespace {

// The rest of the tolerance is left for rounding and placement.
constexpr double kProgramTolerance = 0.6 * kPlanTolerance;
constexpr double kTieBreak = 0.01;
constexpr double kDrainReward = 100;
constexpr double kUnbounded = LinearProgram::kUnbounded;

struct DeviceTerms {
  DeviceId id = 0;
  double held = 0;
  double read_load = 0;   // per unit of reads served
  double write_load = 0;  // per unit of replicas held
  LinearProgram::Variable gained = 0;
  LinearProgram::Variable lost = 0;
  LinearProgram::Variable reads = 0;
};

// Amounts are in units of a device's mean count, and loads in units of the load that perfectly
// even disks would have, so that all figures are near 1. Holds references to its arguments.
class PlacementProgram {
 public:
  PlacementProgram(const ring::Ring& ring, const Conditions& conditions, const DomainRules& rules,
                   const Bounds& bounds, bool read_steering)
      : ring_(ring),
        conditions_(conditions),
        rules_(rules),
        bounds_(bounds),
        services_(services_of(ring, conditions)),
        counts_(counts_of(ring)),
        entries_(static_cast<double>(ring::entry_count(ring.table))),
        partitions_(static_cast<double>(ring.partition_count())),
        reads_(partitions_ * conditions.policy.disks_per_read()) {
    add_devices();
    add_tiers();
    add_reads(read_steering);
    add_loads();
    if (read_steering && conditions.workload.read_share > 0) add_pairing();
  }

  Optimum solve() {
    program_.set_cost(load_, 1);
    program_.set_cost(write_load_, 1 / least_write_load_);
    program_.solve();
    const double best_load = program_.value(load_);
    const double best_write_load = program_.value(write_load_);
    const auto allow = [&](double tolerance) {
      program_.set_most(load_, best_load * (1 + tolerance));
      program_.set_most(write_load_, best_write_load * (1 + tolerance));
      program_.solve();
    };
    price_moves();
    if (!stacked_.empty()) {
      // The tolerance may save moves, but not by leaving replicas stacked.
      allow(1e-5);
      for (const auto& [constraint, unstacked] : stacked_) {
        const double change = program_.constraint_value(constraint);
        program_.set_constraint_most(constraint, std::max(change, unstacked) + 1e-9);
      }
    }
    allow(kProgramTolerance);

    Optimum optimum{.counts = std::vector<double>(counts_.size()),
                    .best_load = best_load * even_load_};
    for (const DeviceTerms& device : devices_) {
      const double held = device.held + program_.value(device.gained) - program_.value(device.lost);
      optimum.counts[device.id] = std::max(0.0, held * unit_);
    }
    return optimum;
  }

 private:
  double units(std::int64_t replicas) const { return static_cast<double>(replicas) / unit_; }

  static void add_change(LinearProgram::Terms& terms, const DeviceTerms& device, double factor) {
    terms.emplace_back(device.gained, factor);
    terms.emplace_back(device.lost, -factor);
  }

  void add_devices() {
    double read_speed = 0;
    double write_speed = 0;
    for (DeviceId id = 0; id < services_.size(); ++id) {
      if (!services_[id].measured) continue;
      devices_.push_back({.id = id});
      read_speed += 1 / services_[id].read_seconds;
      write_speed += 1 / services_[id].write_seconds;
    }
    const double share = conditions_.workload.read_share;
    const double reading = share * reads_ / partitions_ / read_speed;
    const double writing = (1 - share) * entries_ / partitions_ / write_speed;
    even_load_ = reading + writing;
    const double shared = shared_demand(ring_, conditions_).most();
    least_write_load_ = std::max({reading, writing, shared}) / even_load_;
    load_ = program_.add_variable(shared / even_load_, kUnbounded);
    write_load_ = program_.add_variable(least_write_load_, kUnbounded);

    unit_ = entries_ / static_cast<double>(devices_.size());
    const double scale = unit_ / partitions_ / even_load_;
    for (DeviceTerms& device : devices_) {
      const std::int64_t count = counts_[device.id];
      const ring::TierId tier = rules_.domains().tier_of(device.id, ring::kDevice);
      // A device without a replica would lose its weight, and its place as a handoff.
      const bool stays = count > 0 && ring_.devices[device.id]->weight > 0;
      device.held = units(count);
      device.read_load = share * services_[device.id].read_seconds * scale;
      device.write_load = (1 - share) * services_[device.id].write_seconds * scale;
      device.gained = program_.add_variable(0, units(bounds_.most[tier] - count));
      device.lost = program_.add_variable(
          0, units(count - std::max<std::int64_t>(bounds_.least[tier], stays ? 1 : 0)));
      device.reads = program_.add_variable(0, kUnbounded);
    }
  }

  void add_tiers() {
    const ring::Domains& domains = rules_.domains();
    std::vector<LinearProgram::Terms> changes(domains.tiers().size());
    for (const DeviceTerms& device : devices_) {
      add_change(changes[ring::Domains::kRoot], device, 1);
      for (const ring::Level level : kSharedLevels) {
        add_change(changes[domains.tier_of(device.id, level)], device, 1);
      }
    }
    program_.constrain(changes[ring::Domains::kRoot], 0, 0);
    const Counts held = tier_sums(domains, counts_);
    for (ring::TierId tier = 1; tier < changes.size(); ++tier) {
      if (changes[tier].empty() || bounds_.most[tier] == Space::kNoLimit) continue;
      const int constraint =
          program_.constrain(changes[tier], units(bounds_.least[tier] - held[tier]),
                             units(bounds_.most[tier] - held[tier]));
      const std::int64_t dispersed = rules_.allowed(tier) * static_cast<std::int64_t>(partitions_);
      if (held[tier] > dispersed) stacked_.emplace_back(constraint, units(dispersed - held[tier]));
    }
  }

  // A steered disk serves any part of its replicas' reads; otherwise a fixed part.
  void add_reads(bool read_steering) {
    LinearProgram::Terms all;
    const double part = read_steering ? 1 : reads_ / entries_;
    for (const DeviceTerms& device : devices_) {
      all.emplace_back(device.reads, 1);
      LinearProgram::Terms terms = {{device.reads, 1}};
      add_change(terms, device, -part);
      program_.constrain(terms, read_steering ? -kUnbounded : part * device.held,
                         part * device.held);
    }
    if (read_steering) program_.constrain(all, reads_ / unit_, reads_ / unit_);
  }

  void add_loads() {
    for (const DeviceTerms& device : devices_) {
      const auto at_most = [&](LinearProgram::Variable load, double of_reads, double of_writes) {
        LinearProgram::Terms terms = {{device.reads, of_reads * device.read_load}, {load, -1}};
        add_change(terms, device, of_writes * device.write_load);
        program_.constrain(terms, -kUnbounded, -of_writes * device.write_load * device.held);
      };
      const Service& service = services_[device.id];
      at_most(load_, 1, service.planned_sharing());
      if (device.write_load == 0) continue;
      if (service.planned_sharing() < 1) at_most(load_, service.planned_sharing(), 1);
      // Trading a disk's reads for more writes fails if the two turn out to have separate budgets.
      if (!service.sharing_known || service.sharing < kLeastPlannedSharing) {
        at_most(write_load_, 0, 1);
      }
    }
  }

  // A disk that the best read weights leave idle already serves all the partitions that it can. It
  // serves one more for each replica that it gains, or for each swap, which costs two moves.
  void add_pairing() {
    const ReadBalance balance = balance_reads(ring_, conditions_);
    const double idle_below = balance.peak_load() * (1 - kPlanTolerance);
    for (const DeviceTerms& device : devices_) {
      if (balance.load[device.id] >= idle_below) continue;
      swaps_.push_back(program_.add_variable(0, kUnbounded));
      LinearProgram::Terms terms = {{device.reads, 1}, {swaps_.back(), -1}};
      add_change(terms, device, -1);
      program_.constrain(terms, -kUnbounded,
                         balance.reading[device.id] / even_load_ / device.read_load);
    }
  }

  // Among equally few moves, those from slow disks to fast ones.
  void price_moves() {
    program_.set_cost(load_, 0);
    program_.set_cost(write_load_, 0);
    for (const LinearProgram::Variable swaps : swaps_) program_.set_cost(swaps, 2);
    const double slowest = std::ranges::max(services_, {}, &Service::write_seconds).write_seconds;
    for (const DeviceTerms& device : devices_) {
      const double slowness = kTieBreak * services_[device.id].write_seconds / slowest;
      const bool draining = ring_.devices[device.id]->weight == 0;
      program_.set_cost(device.gained, 1 + slowness);
      program_.set_cost(device.lost, draining ? -kDrainReward : kTieBreak - slowness);
    }
  }

  const ring::Ring& ring_;
  const Conditions& conditions_;
  const DomainRules& rules_;
  const Bounds& bounds_;
  std::vector<Service> services_;
  Counts counts_;
  double entries_;
  double partitions_;
  double reads_;  // replicas touched by one read of every partition
  double unit_ = 1;
  double even_load_ = 1;
  double least_write_load_ = 1;
  LinearProgram program_;
  std::vector<DeviceTerms> devices_;
  LinearProgram::Variable load_ = 0;        // of the busiest disk
  LinearProgram::Variable write_load_ = 0;  // the same if reads and writes have separate budgets
  std::vector<LinearProgram::Variable> swaps_;
  std::vector<std::pair<int, double>>
      stacked_;  // a tier's constraint, and the change that unstacks it
};

}  // namespace

Optimum optimise(const ring::Ring& ring, const Conditions& conditions, const DomainRules& rules,
                 const Bounds& bounds, bool read_steering) {
  return PlacementProgram(ring, conditions, rules, bounds, read_steering).solve();
}

}  // namespace bacos::planner
