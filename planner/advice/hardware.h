// What to buy: new clusters and additions to today's, each as the planner would balance it.
#pragma once

#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/inventory/catalogue.h"
#include "planner/plan/plan.h"

namespace bacos::planner {

struct Design {
  std::string description;
  std::map<std::string, int> parts;  // to buy, by name
  double cost = 0;
  double response_seconds = 0;
  double requests_per_second = 0;
  double downtime_hours = 0;  // a year, for reads, proxies included
  std::string bottleneck;
  // Both are set by rank_designs().
  double distance = 0;
  bool unbeaten = false;
};

struct Goals {
  std::optional<double> budget;
  std::optional<double> response_seconds;
  std::optional<double> downtime_hours;
};

bool over_budget(const Design& design, const Goals& goals);

// Clusters of equal servers, with one or two kinds of disk, that hold `data_bytes` (before
// replication) within the fill limit. The request's disks are ignored.
std::vector<Design> new_designs(const PartCatalogue& catalogue, const PlanRequest& request,
                                int replicas, double data_bytes, const Goals& goals);

// Buying nothing; one or two more disks in every server, whose bays are taken to be free; or one
// more full server in every zone. Each also with one or two more proxies than today's `proxies`.
std::vector<Design> additions(const PartCatalogue& catalogue, const ring::Builder& builder,
                              const PlanRequest& request, int proxies, const Goals& goals);

// Those that meet the goals, best first: response time, downtime and cost are each scaled to [0, 1]
// over them, and the least distance from the origin wins.
std::vector<Design> rank_designs(std::vector<Design> designs, const Goals& goals,
                                 const std::stop_token& stop = {});

}  // namespace bacos::planner
