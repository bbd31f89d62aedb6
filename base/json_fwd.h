#pragma once

#include <nlohmann/json_fwd.hpp>

namespace bacos {

// For headers. Sources that touch a value include base/json.h.
using Json = nlohmann::json;

}  // namespace bacos
