// A plan as text for people.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "planner/plan.h"

namespace bacos::cli {

struct WrittenStep {
  std::string name;  // "step-01"
  std::size_t moves = 0;
};

std::string plan_report(const planner::Plan& plan, const std::vector<WrittenStep>& steps);

}  // namespace bacos::cli
