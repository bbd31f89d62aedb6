#include "cli/experiments/evaluate_report.h"

#include <fmt/format.h>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "experiments/evaluation_runs.h"

namespace bacos::cli {
namespace {

// "12.3 +/- 0.4"
std::string estimate_text(const Json& estimate, bool with_sign, std::string_view unit) {
  const double mean = estimate["mean"];
  std::string text = fmt::format("{}{:.1f}{}", with_sign && mean > 0 ? "+" : "", mean, unit);
  if (!estimate["margin"].is_null())
    text += fmt::format(" +/- {:.1f}", estimate["margin"].get<double>());
  return text;
}

std::string measure_change_text(const Json& measure) {
  if (!measure.contains("difference")) return "";
  return measure["change_percent"].is_null() ? estimate_text(measure["difference"], true, "")
                                             : estimate_text(measure["change_percent"], true, "%");
}

std::string compared_workload_text(const Json& workload) {
  TextTable table({"", "configuration", "mean", "change", ""});
  for (const experiments::EvaluationMeasure& kind : experiments::kEvaluationMeasures) {
    std::string label(kind.label);
    for (const Json& result : workload["results"]) {
      const Json& measure = result["measures"][std::string(kind.key)];
      if (measure.is_null()) continue;
      table.add_row({std::exchange(label, ""), result["name"].get<std::string>(),
                     estimate_text(measure, false, ""), measure_change_text(measure),
                     measure.value("verdict", "")});
    }
  }
  std::string text =
      fmt::format("\n{}, {:g}% reads: {}\n", counted(workload["clients"], "client"),
                  workload["reads"].get<double>(), counted(workload["rounds"], "complete round"));
  if (workload["rounds"] > 0) text += table.render();
  for (const Json& result : workload["results"]) {
    if (result["errors"] == 0) continue;
    text += fmt::format("{} had {}, which its response times leave out.\n",
                        printable(result["name"].get<std::string>()),
                        counted(result["errors"], "failed request"));
  }
  return text;
}

}  // namespace

std::string evaluation_text(const Json& document) {
  TextTable table({"configuration", "replicas to move", "% of the data", "dispersion"});
  for (const Json& each : document["configurations"]) {
    table.add_row({each["name"].get<std::string>(), each["replicas_moved"].dump(),
                   fmt::format("{:.1f}", 100 * each["share_moved"].get<double>()),
                   fmt::format("{:.2f}", each["dispersion"].get<double>())});
  }
  std::string text = table.render();
  for (const Json& workload : document["workloads"]) text += compared_workload_text(workload);
  return text + fmt::format(
                    "\nChanges are from {}, paired by round. +/- is a 95% Student t interval; a "
                    "change whose\ninterval includes zero is not significant.\n",
                    printable(document["configurations"][0]["name"].get<std::string>()));
}

}  // namespace bacos::cli
