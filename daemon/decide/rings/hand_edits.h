// Takes an operator's edit of a builder into the state.
#pragma once

#include "daemon/decide/draft/draft.h"

namespace bacos::daemon {

// Pins the edited weights, and ends the rollout and the proposal. Throws InputError, with nothing
// changed, if an older copy was edited and cannot be merged.
void adopt_edit(RingDraft& ring, const LocalFiles& files);

// An earlier builder on disk is usually one that lags. But the operator may have undone an edit, by
// restoring a backup or by setting a value back, which does not always raise Swift's version.
bool is_undone_edit(const RingSituation& ring, const StoredBuilder& on_disk, bool was_in_step);

}  // namespace bacos::daemon
