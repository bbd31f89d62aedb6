// The subcommands of `bacos advise`.
#pragma once

#include "cli/command.h"

namespace bacos::cli {

void add_availability_advice(Command& advise);

}  // namespace bacos::cli
