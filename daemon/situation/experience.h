// How clients fare, in terms that one slow client cannot sway.
#pragma once

#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// In the window that ends now. Nothing if it held too few of the ring's requests to mean something.
std::optional<ClientExperience> client_experience(const RingSituation& ring);

// A step of the first release has only its mean. Precondition: it has that.
ClientExperience baseline_of(const StepRecord& step);

// The clients that keep the cluster itself busy: a slow download counts only until its first byte.
planner::Workload workload_behind(const ClientExperience& experience, double object_bytes);

// In what `now` is worse than `before`, if it is by more than the operator allows. `slowdown` is
// the factor by which a change of load explains longer waits.
std::optional<std::string> harm_between(const ClientExperience& before, const ClientExperience& now,
                                        double slowdown, const RolloutConfig& config);

}  // namespace bacos::daemon
