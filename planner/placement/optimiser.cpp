#include "planner/placement/optimiser.h"

#include <algorithm>
#include <cmath>

#include "planner/model/demand.h"
#include "planner/model/read_balance.h"
#include "planner/placement/linear_program.h"
#include "planner/placement/pools.h"

namespace bacos::planner {
namespace {

// The rest of the tolerance is left for rounding and placement.
constexpr double kProgramTolerance = 0.6 * kPlanTolerance;
constexpr double kTieBreak = 0.01;
constexpr double kDrainReward = 100;
// With more zones than this each is small, and pools may cut across them.
constexpr int kMostPooledZones = 16;
constexpr double kUnbounded = LinearProgram::kUnbounded;

// Alike disks that all change by the same amount. Figures and variables are those of one of them.
struct Pool {
  std::vector<DeviceId> members;
  double held = 0;
  double read_load = 0;   // per unit of reads served
  double write_load = 0;  // per unit of replicas held
  LinearProgram::Variable gained = 0;
  LinearProgram::Variable lost = 0;
  LinearProgram::Variable reads = 0;

  double size() const { return static_cast<double>(members.size()); }
  void add_change(LinearProgram::Terms& terms, double factor) const {
    terms.emplace_back(gained, factor);
    terms.emplace_back(lost, -factor);
  }
};

// Amounts are in units of a device's mean count, and loads in units of the load that perfectly
// even disks would have, so that all figures are near 1. Holds references to its arguments.
class PlacementProgram {
 public:
  PlacementProgram(const ring::Ring& ring, const Conditions& conditions, const DomainRules& rules,
                   const Bounds& bounds, const OptimiserOptions& options)
      : ring_(ring),
        conditions_(conditions),
        rules_(rules),
        bounds_(bounds),
        services_(services_of(ring, conditions)),
        counts_(counts_of(ring)),
        entries_(static_cast<double>(ring::entry_count(ring.table))),
        partitions_(static_cast<double>(ring.partition_count())),
        reads_(partitions_ * conditions.policy.disks_per_read()),
        program_(options.stop) {
    if (options.read_steering && conditions.workload.read_share > 0)
      balance_ = balance_reads(ring, conditions, {.stop = options.stop});
    choose_units();
    for (const std::vector<DeviceId>& members : pool_alike(likenesses())) add_pool(members);
    add_tiers();
    add_reads(options.read_steering);
    for (const Pool& pool : pools_) {
      add_loads(pool);
      add_pairing(pool);
    }
    if (options.max_moves != Space::kNoLimit) limit_moves(options.max_moves);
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

    Optimum optimum{.counts = {counts_.begin(), counts_.end()},
                    .best_load = best_load * even_load_};
    for (const Pool& pool : pools_) {
      const double change = unit_ * (program_.value(pool.gained) - program_.value(pool.lost));
      for (const DeviceId id : pool.members)
        optimum.counts[id] = std::max(0.0, optimum.counts[id] + change);
    }
    return optimum;
  }

 private:
  double units(std::int64_t replicas) const { return static_cast<double>(replicas) / unit_; }
  bool is_draining(DeviceId id) const { return ring_.find_device(id)->weight == 0; }

  std::int64_t may_gain(DeviceId id) const {
    return bounds_.most[rules_.domains().tier_of(id, ring::kDevice)] - counts_[id];
  }

  // A device without a replica would lose its weight, and its place as a handoff.
  std::int64_t may_lose(DeviceId id) const {
    const std::int64_t kept = counts_[id] > 0 && !is_draining(id) ? 1 : 0;
    return counts_[id] - std::max(kept, bounds_.least[rules_.domains().tier_of(id, ring::kDevice)]);
  }

  // A disk that the best read weights leave idle already serves all the partitions that it can.
  bool is_starved(DeviceId id) const {
    return !balance_.load.empty() && balance_.load[id] < idle_below_;
  }

  void choose_units() {
    double read_speed = 0;
    double write_speed = 0;
    for (const Service& service : services_) {
      if (!service.measured) continue;
      read_speed += 1 / service.read_seconds;
      write_speed += 1 / service.write_seconds;
    }
    unit_ = entries_ / static_cast<double>(std::ranges::count_if(services_, &Service::measured));
    const double share = conditions_.workload.read_share;
    const double reading = share * reads_ / partitions_ / read_speed;
    const double writing = (1 - share) * entries_ / partitions_ / write_speed;
    even_load_ = reading + writing;
    const double shared = shared_demand(ring_, conditions_).most();
    least_write_load_ = std::max({reading, writing, shared}) / even_load_;
    load_ = program_.add_variable(shared / even_load_, kUnbounded);
    write_load_ = program_.add_variable(least_write_load_, kUnbounded);
    if (!balance_.load.empty()) idle_below_ = balance_.peak_load() * (1 - kPlanTolerance);
  }

  std::vector<Likeness> likenesses() const {
    const auto zones =
        std::ranges::count(rules_.domains().tiers(), ring::kZone + 1, &ring::Tier::depth);
    const ring::Level level = zones <= kMostPooledZones ? ring::kZone : ring::kRegion;
    std::vector<Likeness> disks;
    for (std::size_t id = 0; id < services_.size(); ++id) {
      const Service& service = services_[id];
      if (!service.measured) continue;
      const auto count = static_cast<double>(counts_[id] + 1);
      const bool on_its_own = is_draining(id) || (may_lose(id) == 0 && counts_[id] > 1);
      // Room matters most where there is little.
      const double reach = std::pow(1 + static_cast<double>(may_gain(id)) / count, -0.5);
      disks.push_back(
          {static_cast<DeviceId>(id),
           {on_its_own ? static_cast<int>(id) : -1,
            static_cast<int>(rules_.domains().tier_of(id, level)), is_starved(id) ? 1 : 0,
            service.sharing_known ? static_cast<int>(4 * service.sharing) : -1},
           {service.read_seconds, std::sqrt(service.write_seconds / service.read_seconds), count,
            std::max(0.3, reach)}});
    }
    return disks;
  }

  void add_pool(const std::vector<DeviceId>& members) {
    Pool pool{.members = members};
    const double share = conditions_.workload.read_share;
    const double scale = unit_ / partitions_ / even_load_ / pool.size();
    std::int64_t gain = Space::kNoLimit;
    std::int64_t loss = Space::kNoLimit;
    for (const DeviceId id : members) {
      pool.held += units(counts_[id]) / pool.size();
      pool.read_load += share * services_[id].read_seconds * scale;
      pool.write_load += (1 - share) * services_[id].write_seconds * scale;
      gain = std::min(gain, may_gain(id));
      loss = std::min(loss, may_lose(id));
    }
    pool.gained = program_.add_variable(0, units(gain));
    pool.lost = program_.add_variable(0, units(loss));
    pool.reads = program_.add_variable(0, kUnbounded);
    pools_.push_back(pool);
  }

  void add_tiers() {
    const ring::Domains& domains = rules_.domains();
    std::vector<LinearProgram::Terms> changes(domains.tiers().size());
    for (const Pool& pool : pools_) {
      pool.add_change(changes[ring::Domains::kRoot], pool.size());
      for (const DeviceId id : pool.members) {
        for (const ring::Level level : kSharedLevels)
          pool.add_change(changes[domains.tier_of(id, level)], 1);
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
    for (const Pool& pool : pools_) {
      all.emplace_back(pool.reads, pool.size());
      LinearProgram::Terms terms = {{pool.reads, 1}};
      pool.add_change(terms, -part);
      program_.constrain(terms, read_steering ? -kUnbounded : part * pool.held, part * pool.held);
    }
    if (read_steering) program_.constrain(all, reads_ / unit_, reads_ / unit_);
  }

  void add_loads(const Pool& pool) {
    const auto at_most = [&](LinearProgram::Variable load, double of_reads, double of_writes) {
      LinearProgram::Terms terms = {{pool.reads, of_reads * pool.read_load}, {load, -1}};
      pool.add_change(terms, of_writes * pool.write_load);
      program_.constrain(terms, -kUnbounded, -of_writes * pool.write_load * pool.held);
    };
    const Service& service = services_[pool.members.front()];
    at_most(load_, 1, service.planned_sharing());
    if (pool.write_load == 0) return;
    if (service.planned_sharing() < 1) at_most(load_, service.planned_sharing(), 1);
    // Trading a disk's reads for more writes fails if the two turn out to have separate budgets.
    if (!service.sharing_known || service.sharing < kLeastPlannedSharing)
      at_most(write_load_, 0, 1);
  }

  // A starved disk serves one more partition for each replica that it gains, or for each swap.
  void add_pairing(const Pool& pool) {
    if (!is_starved(pool.members.front())) return;
    double reading = 0;
    for (const DeviceId id : pool.members) reading += balance_.reading[id] / pool.size();
    const LinearProgram::Variable swaps = program_.add_variable(0, kUnbounded);
    swaps_.emplace_back(swaps, 2 * pool.size());
    LinearProgram::Terms terms = {{pool.reads, 1}, {swaps, -1}};
    pool.add_change(terms, -1);
    program_.constrain(terms, -kUnbounded, reading / even_load_ / pool.read_load);
  }

  void limit_moves(std::int64_t max_moves) {
    LinearProgram::Terms moves = swaps_;
    for (const Pool& pool : pools_) moves.emplace_back(pool.gained, pool.size());
    program_.constrain(moves, -kUnbounded, units(max_moves));
  }

  // Among equally few moves, those from slow disks to fast ones.
  void price_moves() {
    program_.set_cost(load_, 0);
    program_.set_cost(write_load_, 0);
    for (const auto& [swaps, moves] : swaps_) program_.set_cost(swaps, moves);
    const double slowest = std::ranges::max(services_, {}, &Service::write_seconds).write_seconds;
    for (const Pool& pool : pools_) {
      const DeviceId id = pool.members.front();
      const double slowness = kTieBreak * services_[id].write_seconds / slowest;
      program_.set_cost(pool.gained, pool.size() * (1 + slowness));
      program_.set_cost(pool.lost,
                        pool.size() * (is_draining(id) ? -kDrainReward : kTieBreak - slowness));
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
  double reads_;         // replicas touched by one read of every partition
  ReadBalance balance_;  // of the present table; empty if reads are not steered
  double idle_below_ = 0;
  double unit_ = 1;
  double even_load_ = 1;
  double least_write_load_ = 1;
  LinearProgram program_;
  std::vector<Pool> pools_;
  LinearProgram::Variable load_ = 0;        // of the busiest disk
  LinearProgram::Variable write_load_ = 0;  // the same if reads and writes have separate budgets
  LinearProgram::Terms swaps_;              // each with the moves that one costs
  // A tier's constraint, and the change that unstacks it.
  std::vector<std::pair<int, double>> stacked_;
};

}  // namespace

Optimum optimise(const ring::Ring& ring, const Conditions& conditions, const DomainRules& rules,
                 const Bounds& bounds, const OptimiserOptions& options) {
  return PlacementProgram(ring, conditions, rules, bounds, options).solve();
}

}  // namespace bacos::planner
