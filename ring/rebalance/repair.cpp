#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "base/error.h"
#include "ring/rebalance/destinations.h"
#include "ring/rebalance/solver.h"

namespace bacos::ring {
namespace {

class Repairer {
 public:
  Repairer(Placement& placement, Random& random)
      : placement_(placement), random_(random), destinations_(placement, random) {}

  void repair(Partition partition) {
    placement_.open(partition);
    row_count_ = placement_.row_count(partition);
    if (fill_holes(partition) == row_count_) return;
    while (relieve_overfull_tier() || supply_short_tier()) {
    }
  }

 private:
  DeviceId any_device(const Vacancy& vacancy) {
    const DeviceId device = destinations_.draw(vacancy);
    return device != kNoDevice ? device : destinations_.least_full(vacancy);
  }

  DeviceId device_under(TierId tier, const Vacancy& vacancy) {
    return placement_.accepts(tier, vacancy) ? any_device({tier, vacancy.empty_depths}) : kNoDevice;
  }

  // A replica that has to move anyway goes where the partition is short, which saves a move.
  DeviceId best_device(const Vacancy& vacancy) {
    for (const TierId tier : placement_.large_tiers()) {
      if (!placement_.is_short(tier)) continue;
      if (const DeviceId device = device_under(tier, vacancy); device != kNoDevice) return device;
    }
    return any_device(vacancy);
  }

  std::size_t fill_holes(Partition partition) {
    rows_.clear();
    for (std::size_t row = 0; row < row_count_; ++row) {
      if (placement_.at(row) == kNoDevice) rows_.push_back(row);
    }
    // Or the first rows would always be in the largest tiers.
    random_.shuffle(std::span(rows_));
    for (const std::size_t row : rows_) {
      Vacancy vacancy = placement_.lift(row);
      DeviceId device = best_device(vacancy);
      // The replica needs a device even if that loses a domain; the widest is given up first.
      while (device == kNoDevice && vacancy.empty_depths != 0) {
        vacancy.empty_depths &= vacancy.empty_depths - 1;
        device = best_device(vacancy);
      }
      if (device == kNoDevice) throw Error(fmt::format("no device for partition {}", partition));
      placement_.put(row, device);
    }
    return rows_.size();
  }

  // Moves the first of rows_ that `choose` finds a device for. The deepest overfull tier goes
  // first, since that relieves those above it too; then the fullest device.
  template <typename Choose>
  bool move_one(const Choose& choose) {
    const auto urgency = [&](std::size_t row) {
      const TierId device = placement_.domains().tier_of(placement_.at(row), kDevice);
      const double fullness = placement_.excess(device) / (placement_.quota(device).value + 1.0);
      return std::tuple(placement_.overfull_depth(row), fullness, row);
    };
    std::ranges::sort(rows_, std::greater(), urgency);
    return std::ranges::any_of(rows_, [&](std::size_t row) {
      const DeviceId source = placement_.at(row);
      const DeviceId device = choose(placement_.lift(row));
      placement_.put(row, device != kNoDevice ? device : source);
      return device != kNoDevice;
    });
  }

  bool relieve_overfull_tier() {
    rows_.clear();
    for (std::size_t row = 0; row < row_count_; ++row) {
      if (placement_.overfull_depth(row) > 0) rows_.push_back(row);
    }
    return move_one([&](const Vacancy& vacancy) { return best_device(vacancy); });
  }

  bool supply_short_tier() {
    return std::ranges::any_of(placement_.large_tiers(), [&](TierId tier) {
      if (!placement_.is_short(tier)) return false;
      const int depth = placement_.domains().tiers()[tier].depth;
      rows_.clear();
      for (std::size_t row = 0; row < row_count_; ++row) {
        if (placement_.domains().path(placement_.at(row))[depth - 1] != tier) rows_.push_back(row);
      }
      return move_one([&](const Vacancy& vacancy) { return device_under(tier, vacancy); });
    });
  }

  Placement& placement_;
  Random& random_;
  Destinations destinations_;
  std::size_t row_count_ = 0;
  std::vector<std::size_t> rows_;
};

}  // namespace

void repair_partitions(Placement& placement, Random& random) {
  Repairer repairer(placement, random);
  for (Partition partition = 0; partition < placement.partition_count(); ++partition) {
    if (placement.needs_repair(partition)) repairer.repair(partition);
  }
}

}  // namespace bacos::ring
