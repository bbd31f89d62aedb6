// Whether moving data would pay.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Leaves the outcome and its reason in the memory. Makes, keeps or withdraws the proposal, and in
// "auto" mode starts it once the workload has lasted.
void consider_move(RingDraft& ring);

// Has a plan made for the workload at hand, however briefly it has held, and makes it the proposal
// if it moves anything. Returns false until that is done: call it again. Throws Refusal if no plan
// can be made now.
bool plan_on_request(RingDraft& ring, const WaitingCommand& request);

}  // namespace bacos::daemon
