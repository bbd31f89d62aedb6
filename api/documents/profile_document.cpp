#include "api/documents/profile_document.h"

#include "base/json.h"
#include "planner/formats/profile_file.h"

namespace bacos::api {
namespace {

template <typename Items, typename DocumentOf>
Json list_of(const Items& items, DocumentOf document_of) {
  Json list = Json::array();
  for (const auto& item : items) list.push_back(document_of(item));
  return list;
}

Json requests_document(const classifier::RequestTotals& totals) {
  return {{"reads", totals.reads},
          {"writes", totals.writes},
          {"errors", totals.errors},
          {"read_seconds", totals.read_seconds},
          {"write_seconds", totals.write_seconds},
          {"transfers", totals.transfers},
          {"bytes", totals.bytes}};
}

Json rates_document(const classifier::TrafficRates& rates) {
  return {{"clients", rates.clients},
          {"read_share", rates.read_share},
          {"object_bytes", rates.object_bytes},
          {"requests_per_second", rates.requests_per_second},
          {"response_seconds", rates.response_seconds},
          {"read_response_seconds", rates.read_response_seconds},
          {"write_response_seconds", rates.write_response_seconds},
          {"error_rate", rates.error_rate},
          {"head_share", rates.head_share},
          {"miss_share", rates.miss_share},
          {"bodiless_share", rates.bodiless_share}};
}

Json stretch_document(const classifier::Stretch& stretch) {
  return {{"start_s", stretch.start_s}, {"end_s", stretch.end_s}};
}

Json hot_object_document(const classifier::HotName& hot) {
  return {{"name", hot.name}, {"count", hot.count}, {"maybe_missed", hot.maybe_missed}};
}

Json hot_partition_document(const classifier::PartitionHeat& hot) {
  return {{"policy", hot.policy},
          {"partition", hot.partition},
          {"reads", hot.reads},
          {"writes", hot.writes}};
}

Json hot_disk_document(const classifier::DiskHeat& hot) {
  return {{"name", hot.name}, {"reads", hot.reads}, {"writes", hot.writes}};
}

}  // namespace

Json profile_document(const classifier::Profile& profile) {
  const auto hour_document = [](const classifier::HourOfDay& hour) {
    Json document = rates_document(rates_of(hour.totals, hour.seconds));
    document["seconds"] = hour.seconds;
    return document;
  };
  const auto phase_document = [&](const classifier::Phase& phase) {
    Json document = rates_document(phase.workload());
    document["seconds"] = phase.seconds();
    document["weight"] = phase.weight();
    document["weight_share"] = profile.weight_share(phase);
    document["stretches"] = list_of(phase.stretches, stretch_document);
    return document;
  };
  Json policies = Json::object();
  for (const auto& [index, totals] : profile.totals.policies)
    policies[std::to_string(index)] = requests_document(totals);
  return {{"version", planner::kProfileVersion},
          {"lines", profile.totals.lines},
          {"unreadable_lines", profile.totals.unreadable_lines},
          {"subrequests", profile.subrequests},
          {"other_requests", profile.other_requests},
          {"policies", std::move(policies)},
          {"span", stretch_document(profile.span)},
          {"window_seconds", profile.window_seconds},
          {"workload", rates_document(profile.workload())},
          {"phases", list_of(profile.phases, phase_document)},
          {"hours", list_of(profile.hours, hour_document)},
          {"hot_objects", list_of(profile.objects, hot_object_document)},
          {"hot_partitions", list_of(profile.partitions, hot_partition_document)},
          {"hot_disks", list_of(profile.disks, hot_disk_document)},
          {"warnings", profile.warnings},
          {"assumptions", profile.assumptions}};
}

}  // namespace bacos::api
