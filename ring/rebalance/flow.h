// Passes excess along chains of moves, where no single move will do. Internal to ring/.
#pragma once

#include <cstdint>
#include <vector>

#include "ring/rebalance/placement.h"
#include "ring/rebalance/random.h"

namespace bacos::ring {

// The nodes are the tiers. An arc between two devices moves a replica, at a cost of 1 if that
// leaves its original device and -1 if it returns to one. An arc between a tier and its parent
// rounds a quota the other way, for nothing. Only arcs that cost no more than the rise in
// potential along them are used, so every path is a cheapest one.
//
// Refers to its arguments, which must outlive it.
class Flow {
 public:
  Flow(Placement& placement, Random& random);

  // Uses up the paths of the present cost on which no partition takes more than `max_rounds`.
  void saturate(int max_rounds);

  // Whether saturate() met that limit, and would find another path without it.
  bool is_held_back_by_rounds();

  // Admits paths that cost one move more. False if there are none at any cost.
  bool raise_cost();

  // Call after moving replicas by other means.
  void forget_index() { partitions_on_.clear(); }

 private:
  // A set of devices that knows the highest potential under each tier, so that a search of the
  // tree for a destination skips what cannot have one.
  class Candidates {
   public:
    explicit Candidates(const Domains& domains);
    void add(TierId device, int potential);
    void remove(TierId device);
    int highest(TierId tier) const { return highest_[tier]; }

   private:
    const std::vector<Tier>* tiers_;
    std::vector<int> highest_;
  };

  bool is_device(TierId tier) const { return tiers_[tier].children.empty(); }
  const std::vector<Partition>& partitions_on(TierId device);
  std::size_t quota_arc_count(TierId tier) const { return tiers_[tier].children.size() + 1; }
  TierId quota_arc_end(TierId tier, std::size_t arc) const;
  void shift_quota(TierId from, TierId to, int by);
  bool may_send(TierId device, const Candidates& candidates) const;
  TierId find_way_back(std::size_t rows, int potential, const Vacancy& vacancy,
                       const Candidates& candidates) const;
  TierId find_destination(TierId device, Partition partition, const Candidates& candidates);
  TierId search_tree(TierId tier, int potential, const Vacancy& vacancy,
                     const Candidates& candidates);
  void move_replica(Partition partition, TierId from, TierId to);

  bool measure_distances();
  bool push_along_shortest_paths();
  bool push_from(TierId tier);
  bool push_quota_from(TierId tier);
  bool push_replica_from(TierId device);

  Placement& placement_;
  Random& random_;
  const std::vector<Tier>& tiers_;
  int max_rounds_ = 0;
  bool met_round_limit_ = false;
  std::vector<int> potential_;
  std::vector<int> distance_;                          // in arcs, from any excess
  std::vector<std::vector<Partition>> partitions_on_;  // built on first use; may list former ones
  std::vector<Candidates> layers_;                     // by distance: devices not yet dead ends
  std::vector<std::size_t> quota_arcs_tried_;
  std::vector<std::size_t> partitions_tried_;
};

}  // namespace bacos::ring
