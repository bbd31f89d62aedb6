// The fewest moves that settle a builder, by LEMON's network simplex on the explicit graph. It
// shares nothing with the rebalancer but the targets. For small rings.
#pragma once

#include <lemon/network_simplex.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "ring/domains.h"
#include "ring/shares.h"

namespace bacos::ring {

// Every device ends with its target rounded up, or one less. No tier gains a replica of a partition
// beyond its share rounded up, and dispersion is the best that the weights allow. With
// `keep_large_tiers`, no partition leaves a tier whose share is a whole replica or more.
class MinimumMoves {
 public:
  MinimumMoves(const Builder& builder, bool keep_large_tiers)
      : builder_(builder),
        keep_large_tiers_(keep_large_tiers),
        domains_(builder.devices),
        shares_(target_shares(domains_, builder.replicas, builder.overload)),
        allowed_(domains_.allowed_replicas(builder.replicas)) {}

  // The table must have its final size.
  std::optional<long> solve() {
    const Graph::Node source = graph_.addNode();
    const Graph::Node sink = graph_.addNode();
    for (TierId id = 0; id < shares_.size(); ++id) {
      devices_.push_back(graph_.addNode());
      if (!domains_.tiers()[id].children.empty()) continue;
      const double target = std::ldexp(shares_[id], builder_.part_power);
      const double most = std::ceil(target - 1e-6);
      link(devices_[id], sink, std::max(most - 1, 0.0), most, 0);
    }
    for (Partition partition = 0; partition < builder_.partition_count(); ++partition) {
      add_partition(source, replicas_of(builder_.table, partition));
    }
    lemon::NetworkSimplex<Graph> simplex(graph_);
    simplex.lowerMap(least_).upperMap(most_).costMap(cost_);
    simplex.stSupply(source, sink, static_cast<int>(entry_count(builder_.table)));
    if (simplex.run() != simplex.OPTIMAL) return std::nullopt;
    return simplex.totalCost<long>();
  }

 private:
  using Graph = lemon::SmartDigraph;

  void link(Graph::Node from, Graph::Node to, double least, double most, int cost) {
    const Graph::Arc arc = graph_.addArc(from, to);
    least_[arc] = static_cast<int>(least);
    most_[arc] = static_cast<int>(most);
    cost_[arc] = cost;
  }

  void add_partition(Graph::Node source, const std::vector<DeviceId>& replicas) {
    std::vector<int> had(shares_.size());
    for (const DeviceId device : replicas) {
      for (const TierId tier : domains_.path(device)) ++had[tier];
    }
    std::vector<Graph::Node> nodes{graph_.addNode()};
    const auto count = static_cast<double>(replicas.size());
    link(source, nodes[0], count, count, 0);
    for (TierId id = 1; id < shares_.size(); ++id) {
      const bool is_device = domains_.tiers()[id].children.empty();
      const auto allowed = static_cast<int>(allowed_[id]);
      const int floor = whole_below(shares_[id]);
      const int least = std::max(floor >= allowed ? allowed : 0,
                                 keep_large_tiers_ ? std::min({had[id], floor, 1}) : 0);
      const int most = std::max(whole_above(shares_[id]), std::min(had[id], allowed));
      nodes.push_back(is_device ? devices_[id] : graph_.addNode());
      link(nodes[domains_.tiers()[id].parent], nodes[id], least, most, is_device && had[id] == 0);
    }
  }

  const Builder& builder_;
  bool keep_large_tiers_;
  Domains domains_;
  Shares shares_;
  std::vector<double> allowed_;
  Graph graph_;
  Graph::ArcMap<int> least_{graph_}, most_{graph_}, cost_{graph_};
  std::vector<Graph::Node> devices_;
};

}  // namespace bacos::ring
