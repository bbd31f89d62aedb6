#include "api/documents/cluster_file_documents.h"

#include <array>

#include "base/json.h"

namespace bacos::api {
namespace {

Json disk_change_document(const planner::DiskChange& change) {
  constexpr std::array kKinds = {"join", "drain", "fail", "remove", "weight", "details"};
  return {{"kind", kKinds.at(static_cast<std::size_t>(change.kind))},
          {"disk", planner::disk_label(change.device)},
          {"address", change.device.ip},
          {"name", change.device.device},
          {"region", change.device.region},
          {"zone", change.device.zone},
          {"weight", change.device.weight},
          {"wanted_weight", change.weight},
          {"replicas", change.replicas},
          {"details", change.details}};
}

Json ring_review_document(const planner::RingReview& review) {
  Json changes = Json::array();
  for (const planner::DiskChange& change : review.disks)
    changes.push_back(disk_change_document(change));
  return {{"ring", review.ring},
          {"new", review.is_new},
          {"changes", std::move(changes)},
          {"settings", review.settings},
          {"replicas", review.replicas},
          {"replicas_to_move", review.replicas_to_move},
          {"bytes_to_move", review.bytes_to_move},
          {"steps", review.steps},
          {"wait_seconds", review.wait_seconds},
          {"seconds", review.seconds},
          {"risks", review.risks},
          {"refusals", review.refusals},
          {"drift", review.drift},
          {"warnings", review.warnings}};
}

}  // namespace

Json cluster_review_document(const std::vector<planner::RingReview>& rings) {
  Json listed = Json::array();
  std::size_t replicas_to_move = 0;
  bool acceptable = true;
  bool matches = true;
  for (const planner::RingReview& review : rings) {
    listed.push_back(ring_review_document(review));
    replicas_to_move += review.replicas_to_move;
    acceptable = acceptable && review.refusals.empty() && review.drift.empty();
    matches = matches && review.steps == 0;
  }
  return {{"replicas_to_move", replicas_to_move},
          {"acceptable", acceptable},
          {"matches", acceptable && matches},
          {"rings", std::move(listed)}};
}

}  // namespace bacos::api
