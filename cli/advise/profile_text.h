#pragma once

#include <string>

#include "base/json_fwd.h"

namespace bacos::cli {

// A profile's document for people, with the `top` hottest of each kind.
std::string profile_text(const Json& profile, std::size_t top);

}  // namespace bacos::cli
