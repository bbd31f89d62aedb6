// Compares what a step did to clients with what the model expected.
#pragma once

#include <optional>

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Gives the rollout's last step its verdict, adapts an automatic alpha, and replaces a balancing
// rollout whose step did harm by one that undoes the step. Returns the gate while it still
// measures. Precondition: the step's data has arrived.
std::optional<Gate> judge_last_step(RingDraft& ring, Rollout& rollout);

}  // namespace bacos::daemon
