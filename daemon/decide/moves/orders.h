// Disks that join, leave or are leased.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Turns a lease into a drain when its time comes, and marks emptied disks as safe to unplug.
void review_orders(Draft& draft);

// Starts the rollout that the ring's open orders need, in place of one that only balances.
void pursue_orders(RingDraft& ring);

// Holds the next plan until the nodes have been asked about the disks that were just added.
void await_look_at_newcomers(RingDraft& ring);

// Called as a rollout finishes.
void fulfil_joins(RingDraft& ring);

// Whether any order still needs a move in this ring.
bool has_open_orders(const RingSituation& ring);

}  // namespace bacos::daemon
