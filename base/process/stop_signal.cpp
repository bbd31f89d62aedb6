#include "base/process/stop_signal.h"

#include <array>
#include <atomic>
#include <csignal>

namespace bacos {
namespace {

constexpr std::array kStopSignals{SIGINT, SIGTERM, SIGHUP};
std::array<struct sigaction, kStopSignals.size()> earlier_stop_actions;
std::atomic<bool> stop_signal_received = false;

}  // namespace

StopSignal::StopSignal() {
  stop_signal_received = false;
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { stop_signal_received = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (std::size_t index = 0; index < kStopSignals.size(); ++index) {
    sigaction(kStopSignals[index], nullptr, &earlier_stop_actions[index]);
    const bool under_nohup =
        kStopSignals[index] == SIGHUP && earlier_stop_actions[index].sa_handler == SIG_IGN;
    if (!under_nohup) sigaction(kStopSignals[index], &action, nullptr);
  }
}

StopSignal::~StopSignal() {
  for (std::size_t index = 0; index < kStopSignals.size(); ++index) {
    sigaction(kStopSignals[index], &earlier_stop_actions[index], nullptr);
  }
}

bool StopSignal::received() {
  return stop_signal_received;
}

}  // namespace bacos
