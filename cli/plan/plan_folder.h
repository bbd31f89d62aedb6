// The files that `bacos plan` writes.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "base/files.h"
#include "planner/plan/profile_plan.h"

namespace bacos::cli {

class PlanFolder {
 public:
  // Removes an earlier plan, whose steps must not pass for this one's. Throws InputError, before it
  // removes anything, if one of those files is among the `inputs`.
  PlanFolder(Path folder, const std::vector<Path>& inputs);

  void add_step(const ring::Builder& builder);
  // Once all steps are added: renames them so that a listing gives them in order.
  void finish_steps() const;
  void write_read_weights(int policy_index, const planner::ProfilePlan& planned) const;

 private:
  Path folder_;
  std::size_t step_count_ = 0;
};

}  // namespace bacos::cli
