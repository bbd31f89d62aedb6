#include "daemon/decide/moves/rollback.h"

#include <fmt/core.h>

#include "base/text.h"
#include "ring/diff.h"
#include "ring/domains.h"
#include "ring/rebalance/weights.h"

namespace bacos::daemon {

std::vector<std::string> price_of_going_back(const RingSituation& ring, const BuilderBlob& origin) {
  std::vector<std::string> price;
  const std::size_t losing =
      ring::partitions_losing_domains(ring.current().builder, origin->builder);
  if (losing > 0 && !ring.config().balance.limits.allow_dispersion_loss)
    price.push_back(counted(losing, "partition") + " would lose a failure domain");
  for (const Order& order : ring.all.state.orders) {
    if (order.kind == OrderKind::kJoin || !order.fulfilled) continue;
    for (const ring::DeviceId id : origin->devices_on(order.disk)) {
      if (origin->replicas[id] == 0) continue;
      price.push_back(fmt::format("{} was declared safe to unplug, and would get {} again",
                                  order.disk.text(), counted(origin->replicas[id], "replica")));
    }
  }
  return price;
}

BuilderBlob harmless_way_back(const RingSituation& ring, const BuilderBlob& origin) {
  const ring::Builder& current = ring.current().builder;
  ring::Builder target = origin->builder;
  std::set<ring::DeviceId> leaving;
  for (const Order& order : ring.all.state.orders) {
    if (order.kind == OrderKind::kJoin) continue;
    for (const ring::DeviceId id : origin->devices_on(order.disk)) {
      leaving.insert(id);
      target.devices[id]->weight = current.devices[id]->weight;
    }
  }
  const ring::Domains domains(current.devices);
  for (const ring::Move& move : ring::moves_between(current.table, origin->builder.table)) {
    if (!leaving.contains(move.to) && domains.count(origin->builder.table, move.partition)
                                          .at_least(domains.count(current.table, move.partition))) {
      continue;
    }
    for (std::size_t row = 0; row < target.table.size(); ++row) {
      if (move.partition < target.table[row].size())
        target.table[row][move.partition] = current.table[row][move.partition];
    }
  }
  if (target == origin->builder) return origin;
  ring::weigh_to_table(target, origin->builder,
                       ring::surplus_replicas(current) + ring::negligible_surplus(current));
  return blob_of(target);
}

}  // namespace bacos::daemon
