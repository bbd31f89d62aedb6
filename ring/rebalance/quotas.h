// Shares rounded to whole numbers of replicas. Internal to ring/.
#pragma once

#include <vector>

#include "ring/domains.h"
#include "ring/ring.h"
#include "ring/shares.h"

namespace bacos::ring {

// A tier aims at `value`, but anything from `least` to `most` is as good, so a replica need not
// move just because of which way a share was rounded.
struct Quota {
  int least = 0;
  int most = 0;
  int value = 0;
};

// By TierId; a tier's value is the sum of its children's. Each device gets its share rounded up, or
// one less, whichever keeps the balance under 1 or no worse than Swift's, and as near as possible
// to what it `holds` (by TierId).
std::vector<Quota> choose_quotas(const Builder& builder, const Domains& domains,
                                 const Shares& shares, const std::vector<int>& holds);

}  // namespace bacos::ring
