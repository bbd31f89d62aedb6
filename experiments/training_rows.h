// Carries training rows between the daemon's database and a CSV file. Both return how many.
#pragma once

#include <cstddef>

#include "base/files.h"
#include "daemon/state/config.h"

namespace bacos::experiments {

// With `replace` the stored rows are dropped; without, it throws as require_same_classes() does.
std::size_t import_training_rows(const daemon::Config& config, int policy, const Path& file,
                                 bool replace);

// Throws Refusal if there are none, and InputError if the file is one that the daemon needs.
std::size_t export_training_rows(const daemon::Config& config, int policy, const Path& file);

}  // namespace bacos::experiments
