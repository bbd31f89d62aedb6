#include "ring/solver.h"

#include <algorithm>
#include <optional>

#include "ring/flow.h"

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

// One try at a task. Without a limit, partitions take more rounds whenever that saves a move.
class Attempt {
 public:
  Attempt(Placement& placement, std::uint64_t seed, std::optional<RoundsAndMoves> limit)
      : placement_(placement), random_(seed), flow_(placement, random_), limit_(limit) {}

  void run() {
    repair_partitions(placement_, random_);
    redirect_moved_replicas(placement_, random_);
    if (placement_.total_excess() == 0) return;
    flow_.saturate(rounds_);
    fewest_rounds_ = rounds_ = lower_bound_of_rounds();
    if (limit_) rounds_ = limit_->rounds;
    for (int cost = 1; cost <= kHighestPathCost && is_worth_going_on(cost); ++cost) {
      if (!flow_.raise_cost()) return;
      use_paths_of_cost(cost);
    }
  }

  // Whether partitions took more rounds than counting alone explains.
  bool may_need_fewer_rounds() const { return rounds_ > fewest_rounds_; }
  int rounds() const { return rounds_; }

 private:
  int lower_bound_of_rounds() const {
    std::size_t turns = placement_.total_excess();
    int most = 1;
    for (Partition partition = 0; partition < placement_.partition_count(); ++partition) {
      turns += placement_.rounds(partition);
      most = std::max(most, placement_.rounds(partition));
    }
    const std::size_t partitions = placement_.partition_count();
    return std::max(most, static_cast<int>((turns + partitions - 1) / partitions));
  }

  bool is_worth_going_on(int cost) const {
    const std::size_t excess = placement_.total_excess();
    return excess > 0 && (!limit_ || placement_.moves() + cost * excess <= limit_->moves);
  }

  void use_paths_of_cost(int cost) {
    const int most_rounds = static_cast<int>(placement_.table().size()) + 1;
    for (int swept_rounds = 0;; ++rounds_) {
      // The earliest rounds are filled first.
      while (cost == 1 && swept_rounds < rounds_ && placement_.total_excess() > 0) {
        move_directly(placement_, random_, ++swept_rounds);
        flow_.forget_index();
      }
      flow_.saturate(rounds_);
      if (limit_ || rounds_ >= most_rounds || !flow_.is_held_back_by_rounds()) return;
    }
  }

  Placement& placement_;
  Random random_;
  Flow flow_;
  std::optional<RoundsAndMoves> limit_;
  int rounds_ = 1;
  int fewest_rounds_ = 1;
};

}  // namespace

Placement solve(const Task& task, std::uint64_t seed) {
  Placement best(task);
  RoundsAndMoves limit;
  {
    Attempt fewest_moves(best, seed, std::nullopt);
    fewest_moves.run();
    if (!fewest_moves.may_need_fewer_rounds()) return best;
    const auto moves = static_cast<double>(best.moves());
    limit = {fewest_moves.rounds(), static_cast<std::size_t>(moves * (1 + kMovesPerRoundSaved))};
  }
  for (bool may_need_fewer = true; may_need_fewer;) {
    --limit.rounds;
    Placement other(task);
    Attempt fewer_rounds(other, seed, limit);
    fewer_rounds.run();
    if (other.total_excess() > best.total_excess() || other.moves() > limit.moves) break;
    may_need_fewer = fewer_rounds.may_need_fewer_rounds();
    best = std::move(other);
  }
  return best;
}

}  // namespace bacos::ring
