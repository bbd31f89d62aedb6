// An evaluation as text for people.
#pragma once

#include <string>

#include "base/json_fwd.h"

namespace bacos::cli {

// From api::evaluation_document().
std::string evaluation_text(const Json& document);

}  // namespace bacos::cli
