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

Json ring_step_document(const setup::RingStep& step) {
  constexpr std::array kStatuses = {"done", "arriving", "written", "waiting", "blocked", "refused"};
  return {{"status", kStatuses.at(static_cast<std::size_t>(step.status))},
          {"reason", step.reason},
          {"version", step.builder ? Json(step.builder->version) : Json()},
          {"replicas_moved", step.replicas_moved},
          {"replicas_restored", step.replicas_restored},
          {"replicas_left", step.replicas_left},
          {"partitions_held", step.partitions_held},
          {"removed", step.removed},
          {"wait_seconds", step.wait_seconds}};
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

Json cluster_import_document(const Path& file, const planner::Description& description) {
  return {{"file", file.string()},
          {"servers", description.servers},
          {"layouts", description.layouts},
          {"disks", description.disks},
          {"warnings", description.warnings}};
}

Json cluster_plan_document(const setup::ClusterPlan& plan) {
  Json document = cluster_review_document(plan.reviews());
  document["warnings"] = plan.warnings;
  return document;
}

Json cluster_step_document(const setup::ClusterStep& step) {
  using Status = setup::RingStep::Status;
  Json document = cluster_review_document(step.reviews);
  Json written = Json::array();
  std::size_t replicas_moved = 0;
  for (std::size_t at = 0; at < step.rings.size(); ++at) {
    const setup::RingStep& ring = step.rings[at];
    document["rings"][at]["step"] = ring_step_document(ring);
    replicas_moved += ring.replicas_moved;
    if (ring.status == Status::kWritten) written.push_back(ring.ring + ".ring.gz");
  }
  document["summary_file"] = written.empty() ? Json() : Json(step.summary_file.string());
  document["written"] = std::move(written);
  document["replicas_moved"] = replicas_moved;
  document["done"] = step.count(Status::kDone) == step.rings.size();
  document["warnings"] = step.warnings;
  return document;
}

}  // namespace bacos::api
