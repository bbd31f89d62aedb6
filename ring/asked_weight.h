// A device may need another weight than the operator asked for, so that the weights describe the
// table. It then carries a note of both, which Swift keeps and ignores.
#pragma once

#include "ring/ring.h"

namespace bacos::ring {

// Its own weight if it has no note, or has been given another weight since.
double asked_weight(const Device& device);

// Lets its weight stand for `asked`. If either is 0, it gets `asked` itself.
void stand_for_weight(Device& device, double asked);

}  // namespace bacos::ring
