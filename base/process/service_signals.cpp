#include "base/process/service_signals.h"

#include <fcntl.h>
#include <malloc.h>
#include <poll.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <system_error>
#include <thread>

#include "base/files.h"
#include "base/log.h"

namespace bacos {
namespace {

// Signals are handled, not blocked, because child processes would inherit a blocked set.
std::atomic<int> signal_pipe = -1;

void forward_signal(int number) {
  const int saved_errno = errno;
  const char byte = static_cast<char>(number);
  [[maybe_unused]] const auto written = write(signal_pipe, &byte, 1);
  errno = saved_errno;
}

void set_handler(int number, void (*handler)(int)) {
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, nullptr);
}

// A third of systemd's limit, or -1 (for ever) without a watchdog.
int watchdog_interval_ms() {
  std::uint64_t limit_us = 0;
  return sd_watchdog_enabled(0, &limit_us) > 0 ? static_cast<int>(limit_us / 3000) : -1;
}

// By default glibc gives each thread a heap of its own and keeps large freed blocks in it, so a
// service would grow by its largest reply once for every worker.
void return_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_ARENA_MAX, 2);
  mallopt(M_MMAP_THRESHOLD, static_cast<int>(kMiB));
#endif
}

void reload_service(const ServiceHooks& hooks) {
  if (!hooks.reload) return;
  sd_notify(0, "RELOADING=1");
  try {
    hooks.reload();
    log::info("reloaded the configuration");
  } catch (const std::exception& error) {
    log::error("kept the old configuration: {}", error.what());
  }
  sd_notify(0, "READY=1");
}

}  // namespace

ServiceSignals::ServiceSignals() {
  return_freed_memory();
  if (pipe2(pipe_.data(), O_CLOEXEC | O_NONBLOCK) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot create a pipe");
  }
  signal_pipe = pipe_[1];
  // A closed log pipe must not end the service, and under CURLOPT_NOSIGNAL libcurl leaves this to
  // us.
  set_handler(SIGPIPE, SIG_IGN);
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) set_handler(number, forward_signal);
}

ServiceSignals::~ServiceSignals() {
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) set_handler(number, SIG_DFL);
  signal_pipe = -1;
  for (const int descriptor : pipe_) close(descriptor);
}

void ServiceSignals::run_until_stopped(const ServiceHooks& hooks) {
  sd_notify(0, "READY=1");
  const int interval_ms = watchdog_interval_ms();
  for (;;) {
    if (interval_ms >= 0 && (!hooks.healthy || hooks.healthy())) sd_notify(0, "WATCHDOG=1");
    pollfd readable = {.fd = pipe_[0], .events = POLLIN, .revents = 0};
    char number = 0;
    if (poll(&readable, 1, interval_ms) <= 0 || read(pipe_[0], &number, 1) != 1) continue;
    if (number != SIGHUP) break;
    reload_service(hooks);
  }
  sd_notify(0, "STOPPING=1");
  for (const int number : {SIGTERM, SIGINT}) set_handler(number, SIG_DFL);
}

void exit_at_the_latest_after(std::chrono::milliseconds grace) {
  std::thread([grace] {
    std::this_thread::sleep_for(grace);
    std::_Exit(0);
  }).detach();
}

}  // namespace bacos
