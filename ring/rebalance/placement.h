// A table on its way from where it was to where it should be, and the rules for each move.
// Internal to ring/.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "ring/domains.h"
#include "ring/lanes.h"
#include "ring/rebalance/quotas.h"
#include "ring/ring.h"
#include "ring/shares.h"

namespace bacos::ring {

// What one rebalance has to achieve. It refers to its inputs, which must outlive it.
struct Task {
  const Domains& domains;
  const Table& before;           // at its new size, with kNoDevice for new replicas
  std::vector<bool> is_removed;  // by DeviceId
  Shares shares;
  std::vector<double> allowed;  // by TierId, as the three below
  std::vector<int> holds;       // leaving out removed devices
  std::vector<Quota> quotas;
  std::vector<std::uint8_t> is_locked;  // by partition: may not move in this round
  bool keep_domains = false;

  // Such a replica is placed in this round, whatever else has moved.
  bool is_homeless(DeviceId device) const { return device == kNoDevice || is_removed[device]; }
};

// Where a lifted replica may go, beyond what the tiers' limits say.
struct Vacancy {
  TierId within = Domains::kRoot;
  unsigned empty_depths = 0;  // bit n: the tier at depth n must not hold the partition yet
};

// A tier holds its share of each partition, rounded up or down. A partition that began outside
// those limits may stay as it was, unless that costs dispersion.
//
// One partition at a time is open, and the methods that take a row refer to it. A replica moves by
// lift() and then put(); nothing else may be opened in between.
class Placement {
 public:
  explicit Placement(const Task& task);

  const Domains& domains() const { return task_->domains; }
  const Table& table() const { return table_; }
  std::size_t partition_count() const { return rounds_.size(); }
  std::size_t row_count(Partition partition) const {
    return table_.size() - (partition < table_.back().size() ? 0 : 1);
  }
  // Replicas that are not where they were.
  std::size_t moves() const { return moves_; }
  bool was_touched(Partition partition) const { return touched_[partition]; }
  bool is_original(std::size_t row, Partition partition) const {
    return table_[row][partition] == task_->before[row][partition];
  }
  // The rounds until the partition is where the table has it, and free to move again.
  int rounds(Partition partition) const { return rounds_[partition]; }

  // Replicas held above (+) or below (-) the quota.
  int excess(TierId tier) const { return excess_[tier]; }
  int device_excess(DeviceId device) const { return excess_[domains().tier_of(device, kDevice)]; }
  std::size_t total_excess() const;
  const Quota& quota(TierId tier) const { return quotas_[tier]; }
  void shift_quota(TierId tier, int by) {
    quotas_[tier].value += by;
    excess_[tier] -= by;
  }

  // Lets a tier fall below its share rounded down, as long as it keeps one replica of the partition
  // and dispersion does not suffer. It is for saving moves, once the easy ones are made.
  void allow_uneven(bool allow) { allows_uneven_ = allow; }

  // Whether a partition that has not been touched lacks a replica or breaks a limit.
  bool needs_repair(Partition partition) const;

  void open(Partition partition);
  DeviceId at(std::size_t row) const { return table_[row][open_]; }
  // The device that the row had at the start, if it left and could come back; else kNoDevice.
  DeviceId departed_from(std::size_t row) const;
  // The depth of the deepest tier above the row's device that is over its limit, or 0.
  int overfull_depth(std::size_t row) const;
  // The tiers that may have a lower limit, deepest first.
  const std::vector<TierId>& large_tiers() const { return large_tiers_; }
  bool is_short(TierId tier) const { return state_[tier].count < least(state_[tier]); }

  Vacancy lift(std::size_t row);
  void put(std::size_t row, DeviceId device);

  bool has_room(TierId tier, const Vacancy& vacancy) const { return room(tier, vacancy) > 0; }
  // Whether the tier lies within the vacancy's, and it and all above it have room.
  bool accepts(TierId tier, const Vacancy& vacancy) const {
    bool is_within = vacancy.within == Domains::kRoot;
    for (; tier != Domains::kRoot; tier = state_[tier].parent) {
      if (!has_room(tier, vacancy)) return false;
      is_within = is_within || tier == vacancy.within;
    }
    return is_within;
  }

  // The same for a device under the vacancy's tier, without a branch to mispredict.
  bool accepts_device(DeviceId device, const Vacancy& vacancy) const {
    const Domains::Path& path = domains().path(device);
    return std::min(std::min(room(path[kRegion], vacancy), room(path[kZone], vacancy)),
                    std::min(room(path[kServer], vacancy), room(path[kDevice], vacancy))) > 0;
  }

 private:
  // Each number counts replicas of the open partition.
  struct TierState {
    std::uint8_t count = 0;
    std::uint8_t count_before = 0;
    std::uint8_t least_tolerated = 0;
    std::uint8_t least_planned = 0;
    std::uint8_t most_planned = 0;
    std::uint8_t most_tolerated = 0;
    std::uint8_t depth = 0;
    TierId parent = 0;
  };

  int least(const TierState& state) const {
    if (has_new_replicas_) return state.least_planned;
    const int kept = std::min(state.count_before, state.least_planned);
    return std::max<int>(state.least_tolerated, allows_uneven_ ? std::min(kept, 1) : kept);
  }
  static int most(const TierState& state) {
    return std::min(state.most_tolerated, std::max(state.count_before, state.most_planned));
  }

  int room(TierId tier, const Vacancy& vacancy) const {
    const TierState& state = state_[tier];
    const bool must_be_empty = (vacancy.empty_depths >> state.depth & 1U) != 0;
    return std::min(most(state), must_be_empty ? 1 : static_cast<int>(kMaxRows)) - state.count;
  }

  void set_limits();
  void take_out_homeless();
  void close();
  void count_in(DeviceId device);

  const Task* task_;
  Table table_;
  std::vector<Quota> quotas_;
  std::vector<int> excess_;
  std::vector<std::uint8_t> rounds_;
  std::vector<bool> touched_;
  std::size_t moves_ = 0;
  std::vector<TierState> state_;
  std::vector<Lanes> most_tolerated_;  // by DeviceId, for the tiers above it
  std::vector<TierId> large_tiers_;
  std::vector<TierId> required_tiers_;  // those of which every partition must use some
  bool has_homeless_ = false;           // at the start
  bool allows_uneven_ = false;

  Partition open_ = 0;
  std::size_t open_rows_ = 0;  // 0 while none is open
  bool has_new_replicas_ = false;
  std::array<int, kLevelCount> domains_lost_{};  // by the open partition since the start
};

}  // namespace bacos::ring
