// The conditions for a step. Each function gives the first that does not hold.
#pragma once

#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// Every proxy answers, and it and every node with data that answers has the live ring. An
// evacuation does not wait for a silent proxy, whose ring can only be wrong about a dead disk.
std::optional<Gate> distribution_gate(const RingSituation& ring, RolloutKind kind);

// That, and: the builder is the live ring's, few disks are down, and the last step's data has
// arrived, but for partitions that wait alone, and stragglers. An evacuation goes on however many
// disks are down, and its first step does not wait for another rollout's data.
std::optional<Gate> data_gate(const RingSituation& ring, const Rollout& rollout);

// Whether its target takes replicas off a dead disk that still holds them.
bool has_copies_to_restore(const RingSituation& ring, const Rollout& rollout);

// Whether the next step takes all that is dead and nothing else, without waiting for other data.
bool restores_copies_first(const RingSituation& ring, const Rollout& rollout);

// Closed while anything at all is awaited.
std::optional<Gate> arrival_gate(const RingSituation& ring);

// Telemetry is fresh, clients are within their budget, and the hour is allowed. A rollback ignores
// the budget, which is what it is meant to restore; an evacuation waits for none of these.
std::optional<Gate> client_gate(const RingSituation& ring, RolloutKind kind);

// What is wrong with the policy's ring on a node that answers; empty if it is the live one.
std::string ring_problem(const RingSituation& ring, const NodeStatus& node);

}  // namespace bacos::daemon
