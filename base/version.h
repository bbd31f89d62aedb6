#pragma once

#include <string_view>

namespace bacos {

std::string_view version();

}  // namespace bacos
