#include "classifier/profile.h"

#include <algorithm>

#include "base/json.h"

namespace bacos::classifier {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Stretch, start_s, end_s)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(HotName, name, count, maybe_missed)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PartitionHeat, policy, partition, reads, writes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(DiskHeat, name, reads, writes)

double Profile::weight_share(const Phase& phase) const {
  double sum = 0;
  for (const Phase& one : phases) sum += one.weight();
  return sum > 0 ? phase.weight() / sum : 0;
}

bool Profile::covers_the_day() const {
  return std::ranges::all_of(hours, [](const HourOfDay& hour) { return hour.seconds > 1800; });
}

void to_json(Json& document, const Profile& profile) {
  constexpr int kProfileFormat = 1;
  Json phases = Json::array();
  for (const Phase& phase : profile.phases) {
    Json& entry = phases.emplace_back(phase.workload());
    entry["seconds"] = phase.seconds();
    entry["weight"] = phase.weight();
    entry["weight_share"] = profile.weight_share(phase);
    entry["stretches"] = phase.stretches;
  }
  Json hours = Json::array();
  for (const auto& [totals, seconds] : profile.hours) {
    hours.emplace_back(rates_of(totals, seconds))["seconds"] = seconds;
  }
  const Json totals = profile.totals;
  document = {{"version", kProfileFormat},
              {"lines", profile.totals.lines},
              {"unreadable_lines", profile.totals.unreadable_lines},
              {"subrequests", profile.subrequests},
              {"policies", totals["policies"]},
              {"span", profile.span},
              {"window_seconds", profile.window_seconds},
              {"workload", profile.workload()},
              {"phases", phases},
              {"hours", hours},
              {"hot_objects", profile.objects},
              {"hot_partitions", profile.partitions},
              {"hot_disks", profile.disks},
              {"assumptions", profile.assumptions}};
}

}  // namespace bacos::classifier
