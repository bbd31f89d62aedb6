// Packs errands into new copies, as far as disks, nodes and links have room.
#pragma once

#include <vector>

#include "daemon/mover/copying.h"

namespace bacos::daemon {

// `errands` are due, and in the order of their rank. Restoring copies sees only its own kind, since
// the others give way to it.
std::vector<Copy> pack_errands(const std::vector<Errand>& errands, const Copying& copying,
                               const CopyRound& round);

}  // namespace bacos::daemon
