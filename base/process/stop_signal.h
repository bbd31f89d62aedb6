#pragma once

namespace bacos {

// While one exists, the first SIGINT, SIGTERM or SIGHUP only sets a flag, so that long work can
// end tidily. The same signal again ends the process. One at a time.
class StopSignal {
 public:
  StopSignal();
  StopSignal(const StopSignal&) = delete;
  StopSignal& operator=(const StopSignal&) = delete;
  ~StopSignal();

  static bool received();
};

}  // namespace bacos
