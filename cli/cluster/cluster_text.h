// The documents of `bacos cluster` as text for people.
#pragma once

#include <string>

#include "base/json_fwd.h"

namespace bacos::cli {

// Of a review, whether `plan` or the daemon made it.
std::string cluster_review_text(const Json& review);

// Once a step is written, it has the form of a commit message: a subject, an empty line and a body.
std::string cluster_step_text(const Json& step);

// Of the daemon's answer about the file that it follows.
std::string applied_file_text(const Json& applied);

}  // namespace bacos::cli
