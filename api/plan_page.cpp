#include "api/plan_page.h"

#include <fmt/core.h>

#include "api/assets.h"
#include "api/rollout_documents.h"
#include "base/json.h"
#include "base/text.h"
#include "ring/metrics.h"

namespace bacos::api {
namespace {

// A page that is one file cannot import, so its modules are joined, each after those it uses.
std::string joined_modules() {
  std::string script;
  for (const char* name :
       {"dom.js", "format.js", "table.js", "charts.js", "comparison.js", "plan.js"}) {
    for (const std::string_view line : split(assets().at(name), '\n')) {
      if (!line.starts_with("import ")) script.append(line).append("\n");
    }
  }
  return script;
}

// Without a "<", no text can end the script element that holds the document.
std::string json_for_script_element(const Json& document) {
  std::string text;
  for (const char letter : dump_json(document)) {
    text += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return text;
}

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
                      const std::vector<std::size_t>& step_moves) {
  const Json data = {{"title", title},
                     {"plan", plan_document(plan)},
                     {"step_moves", step_moves},
                     {"devices_before", device_states(start, plan.before)},
                     {"devices_after", device_states(plan.target, plan.after)}};
  return fmt::format(
      fmt::runtime(assets().at("plan.html")), fmt::arg("style", assets().at("style.css")),
      fmt::arg("chart_library", assets().at("chart.min.js")),
      fmt::arg("data", json_for_script_element(data)), fmt::arg("script", joined_modules()));
}

}  // namespace bacos::api
