// A profile, for people.
#pragma once

#include <string>

#include "classifier/profile.h"

namespace bacos::cli {

// Lists at most `top` objects, partitions and disks. Precondition: the profile has a request.
std::string profile_text(const classifier::Profile& profile, std::size_t top);

}  // namespace bacos::cli
