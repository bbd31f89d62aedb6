// What `bacos classify` prints.
#pragma once

#include "classifier/classification.h"
#include "cli/core/output.h"

namespace bacos::cli {

// Returns the exit code: a finding if any device was not measured or is not believed.
int report_classes(const Output& output, const classifier::Classification& classification);

}  // namespace bacos::cli
