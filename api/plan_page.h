#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "planner/plan.h"

namespace bacos::api {

// A plan as one HTML file that fetches nothing. `title` may be any text, such as the builder's
// name. `start` is the ring that the plan was made for; `step_moves` has the replicas moved by each
// step.
std::string plan_page(const std::string& title, const ring::Ring& start, const planner::Plan& plan,
                      const std::vector<std::size_t>& step_moves);

}  // namespace bacos::api
