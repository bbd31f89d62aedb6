#include "ring/rebalance/solver.h"

#include <algorithm>
#include <optional>

#include "ring/rebalance/flow.h"

namespace bacos::ring {
namespace {

// The longest chain of moves that is worth one replica's worth of balance.
constexpr int kHighestPathCost = 16;
// A round takes min_part_hours, so saving one is worth this share of extra moves.
constexpr double kMovesPerRoundSaved = 0.01;

struct RoundsAndMoves {
  int rounds = 0;
  std::size_t moves = 0;
};

// The most that any partition takes, and at least 1.
int rounds_taken(const Placement& placement) {
  int most = 1;
  for (Partition partition = 0; partition < placement.partition_count(); ++partition) {
    most = std::max(most, placement.rounds(partition));
  }
  return most;
}

// What the moves made and those still to make take, if they are spread evenly.
int rounds_by_counting(const Placement& placement) {
  const std::size_t partitions = placement.partition_count();
  std::size_t turns = placement.total_excess();
  for (Partition partition = 0; partition < partitions; ++partition) {
    turns += placement.rounds(partition);
  }
  return static_cast<int>((turns + partitions - 1) / partitions);
}

// One try at a task. Without a limit, partitions take more rounds whenever that saves a move.
class Attempt {
 public:
  Attempt(Placement& placement, std::uint64_t seed, std::optional<RoundsAndMoves> limit)
      : placement_(placement), random_(seed), flow_(placement, random_), limit_(limit) {
    repair_partitions(placement_, random_);
    redirect_moved_replicas(placement_, random_);
    if (placement_.total_excess() == 0) return;
    placement_.allow_uneven(true);
    flow_.saturate(rounds_);
    fewest_rounds_ = std::max(rounds_taken(placement_), rounds_by_counting(placement_));
    rounds_ = limit_ ? limit_->rounds : fewest_rounds_;
    for (int cost = 1; cost <= kHighestPathCost && is_worth_going_on(cost); ++cost) {
      if (!flow_.raise_cost()) return;
      use_paths_of_cost(cost);
    }
  }

  // Whether partitions took more rounds than counting alone explains.
  bool may_need_fewer_rounds() const {
    return fewest_rounds_ > 0 &&
           rounds_taken(placement_) > std::max(fewest_rounds_, rounds_by_counting(placement_));
  }

 private:
  bool is_worth_going_on(int cost) const {
    const std::size_t excess = placement_.total_excess();
    return excess > 0 && (!limit_ || placement_.moves() + cost * excess <= limit_->moves);
  }

  // The earliest rounds are filled first.
  void sweep() {
    placement_.allow_uneven(false);
    while (swept_rounds_ < rounds_ && placement_.total_excess() > 0) {
      move_directly(placement_, random_, ++swept_rounds_);
    }
    placement_.allow_uneven(true);
    flow_.forget_index();
  }

  void use_paths_of_cost(int cost) {
    const int most_rounds = static_cast<int>(placement_.table().size()) + 1;
    for (;; ++rounds_) {
      if (cost == 1) sweep();
      flow_.saturate(rounds_);
      if (limit_ || rounds_ >= most_rounds || !flow_.is_held_back_by_rounds()) return;
    }
  }

  Placement& placement_;
  Random random_;
  Flow flow_;
  std::optional<RoundsAndMoves> limit_;
  int rounds_ = 1;
  int swept_rounds_ = 0;
  int fewest_rounds_ = 0;  // stays 0 if repairs were all that it took
};

}  // namespace

Placement solve(const Task& task, std::uint64_t seed) {
  Placement best(task);
  bool may_need_fewer = Attempt(best, seed, std::nullopt).may_need_fewer_rounds();
  const auto most_moves =
      static_cast<std::size_t>(static_cast<double>(best.moves()) * (1 + kMovesPerRoundSaved));
  while (may_need_fewer) {
    const RoundsAndMoves limit{rounds_taken(best) - 1, most_moves};
    Placement other(task);
    may_need_fewer = Attempt(other, seed, limit).may_need_fewer_rounds();
    if (other.total_excess() > best.total_excess() || other.moves() > limit.moves ||
        rounds_taken(other) > limit.rounds) {
      break;
    }
    best = std::move(other);
  }
  return best;
}

}  // namespace bacos::ring
