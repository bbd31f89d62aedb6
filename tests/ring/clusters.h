// Builders for the ring's tests.
#pragma once

#include <string>

#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::ring {

inline void add_server(Builder& builder, int region, int zone, int server, int disks,
                       double weight = 100) {
  for (int disk = 0; disk < disks; ++disk) {
    add_device(builder, {.region = region,
                         .zone = zone,
                         .ip = "127." + std::to_string(region) + "." + std::to_string(zone) + "." +
                               std::to_string(server),
                         .port = 6200,
                         .device = "d" + std::to_string(builder.version),
                         .weight = weight});
  }
}

// Rebalanced, and with no min_part_hours.
inline Builder even_cluster(int part_power, double replicas, int zones, int servers, int disks) {
  Builder builder = create_builder(part_power, replicas, 0);
  for (int zone = 1; zone <= zones; ++zone) {
    for (int server = 1; server <= servers; ++server) add_server(builder, 1, zone, server, disks);
  }
  rebalance(builder, {});
  return builder;
}

struct Settling {
  int rounds = 0;
  std::size_t moves = 0;
};

inline Settling rebalance_until_settled(Builder& builder, const RebalanceOptions& options = {}) {
  Settling settling;
  while (settling.rounds < 100) {
    const Diff moved = rebalance(builder, options).diff;
    if (moved.partitions_changed == 0) break;
    settling.moves += moved.replicas_moved + moved.replicas_added;
    ++settling.rounds;
  }
  return settling;
}

}  // namespace bacos::ring
