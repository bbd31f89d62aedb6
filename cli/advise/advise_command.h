// The subcommands of `bacos advise`.
#pragma once

#include "cli/core/command.h"

namespace bacos::cli {

void add_availability_advice(Command& advise);
void add_headroom_advice(Command& advise);
void add_write_time_advice(Command& advise);
void add_hardware_advice(Command& advise);

}  // namespace bacos::cli
