// fio's figures for identical disks differ by chance, and by the traffic that they ran beside.
#pragma once

#include <cstddef>

#include "planner/rules/inputs.h"

namespace bacos::planner {

// Gives disks of one model and size, whose speeds are within a factor of 1.75 of their median, that
// median's figures, and every disk the uncertainty that the spread suggests. Disks without a model
// count as one model. Returns how many disks' speeds changed by over a tenth.
std::size_t pool_identical_disks(Disks& disks);

// Gives each unmeasured device the speed of the measured one that is nearest to it in weight, which
// is most likely of its kind.
void guess_missing_speeds(Disks& disks, const ring::Ring& ring);

// The gain that errors in the disks' speeds could explain, as a share.
double gain_within_noise(const Disks& disks);

}  // namespace bacos::planner
