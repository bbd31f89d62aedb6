// Whether a ring is sound, and whether it may be changed. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// One sentence per kind of fault, with its first place and its count; empty if the ring is safe
// to publish. Finds short rows, entries that name no device, a device twice in a partition and
// malformed or duplicate devices. Poor balance or dispersion is no fault.
std::vector<std::string> faults(const Ring& ring);

// The same for a builder, whose table may be empty or may lag behind a new replica count.
std::vector<std::string> faults(const Builder& builder);

// Why bacos must leave this builder alone (part of a composite ring, or in the middle of a
// part-power increase), if it must.
std::optional<std::string> why_frozen(const Builder& builder);

}  // namespace bacos::ring
