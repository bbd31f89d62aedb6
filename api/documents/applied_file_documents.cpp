#include "api/documents/applied_file_documents.h"

#include "api/documents/cluster_file_documents.h"
#include "base/json.h"

namespace bacos::api {

Json review_document(const daemon::FileReview& review) {
  Json document = cluster_review_document(review.rings);
  document["acceptable"] = review.objections().empty();  // drift may be reverted
  return document;
}

Json applied_file_document(const daemon::Snapshot& snapshot) {
  const daemon::AppliedFile& applied = snapshot.applied;
  bool matches = !applied.file.empty();
  Json rings = Json::array();
  for (const daemon::PolicyView& ring : snapshot.rings()) {
    matches &= !ring.is_described || (!ring.has_pending_changes && ring.drift.empty());
    rings.push_back({{"ring", ring.ring.name()},
                     {"described", ring.is_described},
                     {"pending", ring.has_pending_changes},
                     {"drift", ring.drift}});
  }
  Json file;
  if (!applied.file.empty()) {
    file = {{"name", applied.file->name},
            {"text", daemon::text_of(applied.file)},
            {"actor", applied.actor},
            {"applied_at", applied.applied_s}};
  }
  return {{"file", std::move(file)}, {"matches", matches}, {"rings", std::move(rings)}};
}

}  // namespace bacos::api
