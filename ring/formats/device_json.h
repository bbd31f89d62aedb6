// Devices under Swift's keys. Pure.
#pragma once

#include "base/json_fwd.h"
#include "ring/ring.h"

namespace bacos::ring {

// With the extras, but without the builder's `parts` and `parts_wanted`.
Json device_to_json(const Device& device);

// Holes are nulls. Fills in what old Swift versions left out. Throws InputError.
Devices devices_from_json(const Json& list);

}  // namespace bacos::ring
