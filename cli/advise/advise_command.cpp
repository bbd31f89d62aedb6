#include "cli/advise/advise_command.h"

namespace bacos::cli {
namespace {

void add_advise_commands(Command& root) {
  Command advise = root.subcommand("advise", "Answer questions about a cluster");
  add_availability_advice(advise);
  add_headroom_advice(advise);
  add_write_time_advice(advise);
  add_hardware_advice(advise);
}

const Registration kAdviseCommands(add_advise_commands);

}  // namespace
}  // namespace bacos::cli
