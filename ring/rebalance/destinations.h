// Picks the device that a lifted replica goes to. Internal to ring/.
#pragma once

#include <vector>

#include "ring/rebalance/placement.h"
#include "ring/rebalance/random.h"

namespace bacos::ring {

// Refers to its arguments, which must outlive it. Both methods return kNoDevice if they find none.
class Destinations {
 public:
  Destinations(const Placement& placement, Random& random);

  // A device under its quota, drawn in proportion to what it lacks. Chance, rather than an order,
  // is what spreads a disk's partners over the whole cluster. Gives up after a few draws.
  DeviceId draw(const Vacancy& vacancy);

  // The device that is least over its quota, of all that may take the replica.
  DeviceId least_full(const Vacancy& vacancy) const;

 private:
  struct Span {
    std::uint32_t first = 0;
    std::uint32_t size = 0;
  };

  void print_tickets();
  DeviceId least_full_under(TierId tier, const Vacancy& vacancy) const;

  const Placement& placement_;
  Random& random_;
  std::vector<DeviceId> tickets_;  // devices, each as often as its chance, in the tree's order
  std::vector<Span> spans_;        // by TierId: its tickets
  std::size_t draws_left_ = 0;     // until the tickets are out of date
};

}  // namespace bacos::ring
