#include "daemon/loop/shared_reports.h"

#include "base/json.h"

namespace bacos::daemon {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Gate, name, reason)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(PolicyReport, outcome, reason, gate,
                                                replicas_in_flight, last_progress_s, stalled,
                                                blocked_order, read_weights)

std::string serialize_reports(const std::map<int, PolicyMemory>& memories) {
  std::map<int, PolicyReport> reports;
  for (const auto& [index, memory] : memories) reports[index] = memory.report;
  return dump_json(reports);
}

void adopt_reports(const std::string& document, std::map<int, PolicyMemory>& memories) {
  for (auto& [index, report] : parse_json(document, "etcd").get<std::map<int, PolicyReport>>()) {
    memories[index].report = std::move(report);
  }
}

}  // namespace bacos::daemon
