#pragma once

#include <set>
#include <string>

#include "planner/plan/plan_values.h"
#include "planner/rules/safety.h"

namespace bacos::planner {

bool none_takes_data(const Disks& disks);

// Puts plans together for one builder and request, and holds references to both.
class PlanAssembler {
 public:
  PlanAssembler(const ring::Builder& builder, const PlanRequest& request,
                const std::set<DeviceId>& dead = {});

  // The plan that moves nothing, and one that moves; both still lack their reason.
  const Plan& staying() const { return staying_; }
  Plan moving_to(ring::Builder target) const;
  Plan finish(Plan plan, Outcome outcome, std::string reason) const;
  // `roomy` is the target that empty disks would allow.
  Plan out_of_space(const ring::Builder& roomy) const;

  // Of the ring as it is, with the best read weights.
  bool saturated() const;
  std::string bottleneck() const;
  bool all_full() const;

 private:
  ReadWeights read_weights_for(const ring::Ring& ring) const;

  const ring::Builder& builder_;
  const PlanRequest& request_;
  std::set<DeviceId> dead_;
  Space space_;
  Plan staying_;
};

}  // namespace bacos::planner
