// Reads the file that `bacos profile --json` prints.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "planner/plan/profile_plan.h"

namespace bacos::planner {

inline constexpr int kProfileVersion = 1;

// Without a policy no partition is hot. Throws InputError, also if the policy has no traffic.
WorkloadProfile parse_profile(std::string_view bytes, const std::string& source,
                              std::optional<int> policy_index);

}  // namespace bacos::planner
