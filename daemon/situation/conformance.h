// How the rings stand to the cluster file.
#pragma once

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// What balancing by speed has made of the sizes in the file that is in force.
planner::SpeedFactors speed_factors_now(const RingSituation& ring);

// What `described` would change in the ring. A disk that was evacuated by a command stays dead, and
// a leased one need not be in the file. Reads the whole table.
planner::RingChanges changes_for(const RingSituation& ring,
                                 const planner::DescribedRing& described);

// Why the ring is not to be balanced by speed, if it is not.
std::optional<std::string> why_not_balanced(const RingSituation& ring);

// The size of a step for a move of that many replicas, if the file sets one.
std::optional<double> alpha_in_file(const RingSituation& ring, std::size_t total_moves);

// Whether the ring has changes of the file, or of a command, still to make or to see arrive.
bool has_pending_changes(const RingSituation& ring);

}  // namespace bacos::daemon
