// Where a policy's matrix comes from.
#pragma once

#include <memory>

#include "daemon/decide/context.h"
#include "planner/matrix/matrix.h"

namespace bacos::daemon {

// The configured file, or else the stored training rows, or else the model. Has no cells while the
// model lacks measurements, or where it would only be shown and the ring is large. Throws
// InputError for a bad file.
std::shared_ptr<const planner::Matrix> current_matrix(const PolicyContext& context);

planner::Matrix load_matrix(const Path& file);

}  // namespace bacos::daemon
