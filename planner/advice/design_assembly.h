// What new clusters and additions share: the bill, the planned storage, and its proxies.
#pragma once

#include <map>
#include <stop_token>
#include <utility>
#include <vector>

#include "planner/advice/hardware.h"
#include "planner/model/availability.h"
#include "planner/model/demand.h"

namespace bacos::planner {

// The disks of one server.
using Stock = std::vector<std::pair<const DiskOffer*, int>>;

// Storage as planned, awaiting its proxies.
struct Storage {
  Design design;
  Plan plan;
  Conditions conditions;
  double scale = 1;  // the real cluster over the one that was planned
  FailureTimes times = stock_failure_times(DiskKind::kHardDisk);
  double unavailability = 0;
  std::map<double, Prediction> predictions;  // by the proxies' time per request
};

template <typename Offer>
void buy(Design& design, const Offer& offer, int count) {
  if (count == 0) return;
  design.parts[offer.name] += count;
  design.cost += offer.price * count;
}

// What a request takes of this disk, in a ring of so many replicas.
Service service_of_offer(const DiskOffer& offer, int replicas, Conditions conditions);

Design bill_for(const ServerOffer& server, const Stock& stock, int servers);

void add_disk(ring::Builder& builder, Disks& disks, ring::Device place, const Disk& disk,
              double weight_per_byte);

// Every disk is given the mean rate of failure of these.
void take_failure_rates(Storage& storage, const Stock& stock);

// Proxies are chosen afterwards, so they do not limit the plan.
void plan_storage(Storage& storage, const ring::Builder& builder, PlanRequest request);

// The finished design, with `bought` of these proxies beside the `owned` ones.
Design with_proxies(Storage& storage, const ProxyOffer& offer, int bought, int owned);

}  // namespace bacos::planner
