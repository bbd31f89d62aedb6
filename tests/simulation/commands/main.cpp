#include "cli/core/command.h"

int main(int argc, char** argv) {
  return bacos::cli::run_command_line(
      "bacos-simulate", "Runs the real control loop of bacos on a simulated cluster", argc, argv);
}
