// What the daemon observes, as the documents that openapi.json describes. Pure functions.
#pragma once

#include "api/documents/disk_listing.h"
#include "base/json_fwd.h"
#include "daemon/loop/snapshot.h"

namespace bacos::api {

inline constexpr std::size_t kMaxHistoryPoints = 360;

// Its size does not grow with the cluster. A stale snapshot is one whose successor is overdue.
Json status_document(const daemon::Snapshot& snapshot, bool is_stale);
Json alerts_document(const daemon::Snapshot& snapshot);
Json nodes_document(const daemon::Snapshot& snapshot);
Json classes_document(const daemon::Snapshot& snapshot);
// The history of the last `seconds`, merged into at most kMaxHistoryPoints.
Json workload_document(const daemon::Snapshot& snapshot, double seconds);
Json matrix_document(const daemon::Snapshot& snapshot);

}  // namespace bacos::api
