#include "api/pages/plan_page.h"

#include "api/documents/planner_documents.h"
#include "base/json.h"
#include "ring/metrics.h"

namespace bacos::api {
namespace {

Json device_states(const ring::Ring& ring, const planner::Assessment& assessment) {
  const std::vector<std::size_t> replicas = ring::replica_counts(ring);
  const auto& loads = assessment.prediction.disks;
  Json states = Json::array();
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const auto load = loads.find(device->id);
    states.push_back({{"id", device->id},
                      {"host", device->ip},
                      {"device", device->device},
                      {"weight", device->weight},
                      {"replicas", replicas[device->id]},
                      {"utilisation", load == loads.end() ? 0 : load->second.utilisation}});
  }
  return states;
}

}  // namespace

std::string plan_page(const std::string& title, const ring::Ring& start, const planner::Plan& plan,
                      const Json& plan_json, const ReportOrigin& origin) {
  const Json data = {{"plan", plan_document(plan)},
                     {"steps", plan_json.at("steps")},
                     {"least_seconds", plan_json.at("least_seconds")},
                     {"estimated_seconds", plan_json.at("estimated_seconds")},
                     {"devices_before", device_states(start, plan.before)},
                     {"devices_after", device_states(plan.target, plan.after)}};
  return report_page("plan", "Plan for " + title, data, origin);
}

}  // namespace bacos::api
