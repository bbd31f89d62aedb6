// The conditions for a step. Each function gives the first that does not hold.
#pragma once

#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// Every proxy and every node with data answers, and has the live ring.
std::optional<Gate> distribution_gate(const RingSituation& ring);

// That, and: the builder is the live ring's, no disk in use is missing, and all data has arrived.
std::optional<Gate> data_gate(const RingSituation& ring);

// Telemetry is fresh, clients are within their budget, and the hour is allowed. A rollback ignores
// the budget, which is what it is meant to restore; an evacuation waits for none of these.
std::optional<Gate> client_gate(const RingSituation& ring, RolloutKind kind);

// What is wrong with the policy's ring on a node that answers; empty if it is the live one.
std::string ring_problem(const RingSituation& ring, const NodeStatus& node);

}  // namespace bacos::daemon
