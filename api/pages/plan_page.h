#pragma once

#include <string>

#include "api/pages/report_page.h"
#include "base/json_fwd.h"
#include "planner/plan/plan.h"

namespace bacos::api {

// A plan as one HTML file that fetches nothing. `title` may be any text, such as the builder's
// name. `start` is the ring that the plan was made for; `plan_json` is plan.json, for the steps.
std::string plan_page(const std::string& title, const ring::Ring& start, const planner::Plan& plan,
                      const Json& plan_json, const ReportOrigin& origin);

}  // namespace bacos::api
