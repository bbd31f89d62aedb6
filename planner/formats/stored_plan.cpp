#include "planner/formats/stored_plan.h"

#include <algorithm>

#include "base/json.h"
#include "planner/formats/json_parts.h"
#include "planner/formats/stored_inputs.h"

namespace bacos::planner {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(DiskLoad, replica_share, read_share, utilisation,
                                                read_iops, write_iops)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Bottleneck, resource, device, class_name,
                                                utilisation)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ClassShare, disks, replica_share, read_share,
                                                utilisation, fill)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ReadAffinity, setting, requests_per_second,
                                                response_seconds)

void to_json(Json& document, const Prediction& prediction) {
  document = {{"requests_per_second", prediction.requests_per_second},
              {"peak_requests_per_second", prediction.peak_requests_per_second},
              {"response_seconds", prediction.response_seconds},
              {"read_response_seconds", prediction.read_response_seconds},
              {"write_response_seconds", prediction.write_response_seconds},
              {"bottleneck", prediction.bottleneck},
              {"disks", by_device_json(prediction.disks)}};
}

void from_json(const Json& document, Prediction& prediction) {
  document.at("requests_per_second").get_to(prediction.requests_per_second);
  document.at("peak_requests_per_second").get_to(prediction.peak_requests_per_second);
  document.at("response_seconds").get_to(prediction.response_seconds);
  document.at("read_response_seconds").get_to(prediction.read_response_seconds);
  document.at("write_response_seconds").get_to(prediction.write_response_seconds);
  document.at("bottleneck").get_to(prediction.bottleneck);
  prediction.disks = by_device_from<DiskLoad>(document.at("disks"));
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Assessment, prediction, classes, fill, dispersion,
                                                downtime_hours, usable_bytes, full_in_seconds)

void to_json(Json& document, const PlanSummary& plan) {
  document = {{"outcome", outcome_name(plan.outcome)},
              {"code", static_cast<int>(plan.outcome)},
              {"reason", plan.reason},
              {"warnings", plan.warnings},
              {"before", plan.before},
              {"after", plan.after},
              {"steered_requests_per_second", plan.routed.prediction.requests_per_second},
              {"routed", plan.routed},
              {"workload", plan.workload},
              {"repay_seconds", plan.repay_seconds},
              {"read_weights", by_device_json(plan.read_weights)},
              {"read_affinity", plan.read_affinity},
              {"replicas_to_move", plan.replicas_to_move},
              {"bytes_to_move", plan.bytes_to_move},
              {"partitions_losing_domains", plan.partitions_losing_domains}};
}

void from_json(const Json& document, PlanSummary& plan) {
  plan.outcome = static_cast<Outcome>(std::clamp(document.at("code").get<int>(), -1, 1));
  document.at("reason").get_to(plan.reason);
  document.at("warnings").get_to(plan.warnings);
  document.at("before").get_to(plan.before);
  document.at("after").get_to(plan.after);
  if (document.contains("routed")) {
    document.at("routed").get_to(plan.routed);
    document.at("workload").get_to(plan.workload);
    document.at("repay_seconds").get_to(plan.repay_seconds);
  } else {
    document.at("steered_requests_per_second").get_to(plan.routed.prediction.requests_per_second);
  }
  plan.read_weights = by_device_from<double>(document.at("read_weights"));
  document.at("read_affinity").get_to(plan.read_affinity);
  document.at("replicas_to_move").get_to(plan.replicas_to_move);
  document.at("bytes_to_move").get_to(plan.bytes_to_move);
  document.at("partitions_losing_domains").get_to(plan.partitions_losing_domains);
}

}  // namespace bacos::planner
