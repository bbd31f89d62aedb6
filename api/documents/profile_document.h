// The answer of `bacos profile` and of /v1/profile.
#pragma once

#include "base/json_fwd.h"
#include "classifier/profile.h"

namespace bacos::api {

// planner::parse_profile() reads it, so it has a version.
Json profile_document(const classifier::Profile& profile);

}  // namespace bacos::api
