// What the daemon observes, as the documents that openapi.json describes. Pure functions.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/json_fwd.h"
#include "daemon/loop/snapshot.h"

namespace bacos::api {

inline constexpr std::size_t kMaxHistoryPoints = 360;

// Its size does not grow with the cluster.
Json status_document(const daemon::Snapshot& snapshot);
Json alerts_document(const daemon::Snapshot& snapshot);
Json nodes_document(const daemon::Snapshot& snapshot);
Json classes_document(const daemon::Snapshot& snapshot);
// The history of the last `seconds`, merged into at most kMaxHistoryPoints.
Json workload_document(const daemon::Snapshot& snapshot, double seconds);
Json matrix_document(const daemon::Snapshot& snapshot);
// Lists the devices whose host/name or note contains `search`, or whose class or state is
// `search`. Text, because a tree of them all would take several times the memory.
std::string devices_text(const daemon::Snapshot& snapshot, std::string_view search);

std::optional<double> fill_of(const daemon::DiskView& disk);

}  // namespace bacos::api
