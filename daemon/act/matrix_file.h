// The matrix that the configuration names.
#pragma once

#include "base/csv.h"
#include "base/files.h"
#include "planner/formats/matrix_file.h"

namespace bacos::daemon {

// Throws InputError.
inline planner::Matrix load_matrix(const Path& file) {
  return planner::parse_matrix(read_file(file, kMaxCsvBytes), file.string());
}

}  // namespace bacos::daemon
