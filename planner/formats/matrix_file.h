// The file that `bacos matrix build` writes.
#pragma once

#include <string>
#include <string_view>

#include "planner/matrix/matrix.h"

namespace bacos::planner {

std::string serialize_matrix(const Matrix& matrix);
// Throws InputError, naming `source`, the place and the cause.
Matrix parse_matrix(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
