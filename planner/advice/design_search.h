// Picks, among very many designs, the few that are worth planning.
#pragma once

#include <functional>
#include <vector>

#include "planner/advice/hardware.h"
#include "planner/model/demand.h"

namespace bacos::planner {

struct EqualDisks {
  double count = 0;
  Service service;
  double room = 1;  // the share of all replicas that fits on them
};

// The peak request rate of a perfect balance, without a ring: good enough to order designs by.
double rough_peak(std::vector<EqualDisks> groups, double replicas, const PlanRequest& request);

struct DesignCandidate {
  double cost = 0;  // without proxies
  double rough_peak = 0;
  std::function<std::vector<Design>()> plan;  // gives it with several numbers of proxies
};

// Plans at most `most_plans` candidates: the cheapest, those that lead to the cheapest one within
// the response goal, and some faster ones. The budget only adds one that it can pay for.
std::vector<Design> search_designs(std::vector<DesignCandidate> candidates, const Goals& goals,
                                   int most_plans);

}  // namespace bacos::planner
