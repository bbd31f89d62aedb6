#include "cli/core/command.h"

int main(int argc, char** argv) {
  return bacos::cli::run_command_line(
      "bacos", "Balances an OpenStack Swift cluster by the speed of its disks", argc, argv);
}
