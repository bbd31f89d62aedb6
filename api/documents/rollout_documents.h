// What the daemon decides and does, as the documents that openapi.json describes. Pure functions.
#pragma once

#include <optional>
#include <vector>

#include "base/json_fwd.h"
#include "daemon/loop/service.h"

namespace bacos::api {

Json proposals_document(const daemon::Snapshot& snapshot);
// Newest first.
Json rollouts_document(const daemon::Snapshot& snapshot);
Json gate_document(const std::optional<daemon::Gate>& gate);
Json partitions_document(const daemon::Snapshot& snapshot);
Json history_document(const std::vector<daemon::AuditEntry>& entries);
Json job_document(const daemon::Job& job);

// The HTTP status that answers the job's request: 202 until it has finished.
int job_status(const daemon::Job& job);
// Null if the policy has none that is running or paused.
const daemon::Rollout* active_rollout_of(const daemon::PolicyView& policy);
// The share of the rollout's moves that have arrived.
double progress_of(const daemon::PolicyView& policy, const daemon::Rollout& rollout);

}  // namespace bacos::api
