#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/files.h"

namespace bacos {

struct ProcessResult {
  int exit_code = 0;     // 128 + the signal, if one ended it
  bool stopped = false;  // by the time limit or by should_stop
  std::string output;    // each stream is cut at 16 MiB
  std::string errors;

  bool succeeded() const { return exit_code == 0 && !stopped; }
};

// Runs a program found on PATH, without a shell, in a process group of its own. Its standard
// input is `input_descriptor`, or else empty.
// The group is killed at the time limit, or once should_stop (polled often) says so.
// Throws InputError if the program cannot be started.
ProcessResult run_process(const std::vector<std::string>& arguments,
                          std::chrono::milliseconds time_limit,
                          const std::function<bool()>& should_stop = {}, int input_descriptor = -1);

enum class Steering : std::uint8_t { kRun, kSuspend, kStop };

// The same for a program that must not outlive this process, even if that is killed. `steer` is
// polled often, and applies to the whole group. A missing program gives the exit code 127.
ProcessResult run_tied_process(const std::vector<std::string>& arguments,
                               const std::function<Steering()>& steer);

}  // namespace bacos
