// The life of a service under systemd, or in a terminal: signals, readiness and the watchdog.
#pragma once

#include <array>
#include <chrono>
#include <functional>

namespace bacos {

struct ServiceHooks {
  // Called on SIGHUP. If it throws, the error is logged and the service carries on.
  std::function<void()> reload = {};
  // The watchdog is fed only while this returns true.
  std::function<bool()> healthy = {};
};

// Catches SIGTERM, SIGINT and SIGHUP while it lives. Create it before the service starts, so that
// a signal during start-up is kept for later. At most one may exist.
class ServiceSignals {
 public:
  ServiceSignals();
  ~ServiceSignals();
  ServiceSignals(const ServiceSignals&) = delete;
  ServiceSignals& operator=(const ServiceSignals&) = delete;

  // Reports readiness to systemd, then returns on SIGTERM or SIGINT. The hooks run on this thread.
  // A second SIGTERM or SIGINT ends the process at once.
  void run_until_stopped(const ServiceHooks& hooks);

 private:
  std::array<int, 2> pipe_ = {-1, -1};
};

// Ends the process, with exit code 0, if it is still there after that long. For a service that
// survives a crash at any moment, and whose threads may be in a call that cannot be interrupted.
void exit_at_the_latest_after(std::chrono::milliseconds grace);

}  // namespace bacos
