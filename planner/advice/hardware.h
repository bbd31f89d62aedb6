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
  // The data, before replication, that fits within the fill limit. Unknown if a disk's size is.
  std::optional<double> usable_bytes;
  bool holds_data = true;
  double response_seconds = 0;
  double requests_per_second = 0;
  double overload = 0;        // the offered rate over the one served, if it cannot keep up
  double downtime_hours = 0;  // a year, for reads, proxies included
  std::string bottleneck;
  // Both are set by rank_designs().
  double distance = 0;  // from the least cost, response time and downtime, each scaled to [0, 1]
  bool unbeaten = false;
};

struct Goals {
  std::optional<double> budget;
  std::optional<double> response_seconds;
  std::optional<double> downtime_hours;
  int free_bays = 2;  // in each of today's servers
};

// Whether it holds the data, carries the load, and keeps to the goals for response time and
// downtime.
bool meets_goals(const Design& design, const Goals& goals);

// These two estimate every design roughly, and plan only the few that lie nearest to the goals, so
// that their work is bounded. They buy only what the catalogue prices, and may exceed the budget.

// Clusters of equal servers, with one or two kinds of disk, that hold `data_bytes` (before
// replication) within the fill limit. The request's disks are ignored.
std::vector<Design> new_designs(const PartCatalogue& catalogue, const PlanRequest& request,
                                int replicas, double data_bytes, const Goals& goals);

// Buying nothing, which comes first; more disks in the free bays of every server; or more full
// servers in every zone. Each also with one or two more proxies than today's `proxies`. They must
// hold today's data, or `data_bytes` if that is more.
std::vector<Design> additions(const PartCatalogue& catalogue, const ring::Builder& builder,
                              const PlanRequest& request, int proxies, const Goals& goals,
                              double data_bytes = 0);

// Those that meet the goals within the budget, cheapest first. So more money never changes the
// first.
std::vector<Design> rank_designs(std::vector<Design> designs, const Goals& goals,
                                 const std::stop_token& stop = {});

}  // namespace bacos::planner
