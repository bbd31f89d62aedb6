// At which times of day steps may start.
#pragma once

#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

// The span of the day, such as "22:00-06:00", that this rollout's steps are kept for.
std::optional<std::string> quiet_span(const RingSituation& ring, RolloutKind kind,
                                      const std::string& actor);

// The operator's allowed hours, or else the quiet ones of the live profile.
AllowedHours step_hours(const RingSituation& ring, RolloutKind kind, const std::string& actor);

}  // namespace bacos::daemon
