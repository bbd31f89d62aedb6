// Sends StatsD lines over loopback, one per datagram as Swift does, and prints what arrived.
// Usage: statsd_flood intake|bare LINES_PER_SECOND SECONDS. "bare" only receives, as the peer.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <chrono>
#include <ctime>
#include <thread>

#include "base/files.h"
#include "swift/telemetry/telemetry.h"

namespace {

using Clock = std::chrono::steady_clock;

constexpr std::array<std::string_view, 6> kLinesOfOneGet = {
    "proxy-server.object.GET.200.first-byte.timing:11.204957962036133|ms",
    "proxy-server.object.policy.0.GET.200.first-byte.timing:11.204957962036133|ms",
    "proxy-server.object.GET.200.timing:12.873649597167969|ms",
    "proxy-server.object.GET.200.xfer:4096|c",
    "proxy-server.object.policy.0.GET.200.timing:12.873649597167969|ms",
    "proxy-server.object.policy.0.GET.200.xfer:4096|c"};

struct Flood {
  std::uint64_t sent = 0;
  double seconds = 0;
  double receiver_cpu_seconds = 0;
  std::uint64_t received = 0;
  std::uint64_t dropped = 0;
};

double cpu_seconds(clockid_t clock) {
  timespec time{};
  ::clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

Flood send_flood(std::uint16_t port, double lines_per_second, double seconds) {
  const bacos::FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM, 0));
  const sockaddr_in target{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  std::ignore = ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&target), sizeof target);
  Flood flood;
  const Clock::time_point started = Clock::now();
  while (flood.seconds < seconds) {
    if (static_cast<double>(flood.sent) <= flood.seconds * lines_per_second) {
      for (const std::string_view line : kLinesOfOneGet) {
        if (::send(socket.get(), line.data(), line.size(), 0) > 0) ++flood.sent;
      }
    }
    flood.seconds = std::chrono::duration<double>(Clock::now() - started).count();
  }
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
  flood.receiver_cpu_seconds =
      cpu_seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_seconds(CLOCK_THREAD_CPUTIME_ID);
  return flood;
}

Flood flood_intake(double lines_per_second, double seconds) {
  bacos::swift::TelemetryIntake intake({.statsd_port = 0});
  Flood flood = send_flood(intake.statsd_port(), lines_per_second, seconds);
  const bacos::classifier::TrafficTotals totals = intake.drain();
  flood.received = totals.lines - totals.unreadable_lines;
  flood.dropped = totals.dropped;
  return flood;
}

Flood flood_bare_socket(double lines_per_second, double seconds) {
  const bacos::FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM, 0));
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof address;
  constexpr int kQueueBytes = 8 << 20;
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &kQueueBytes, sizeof kQueueBytes);
  std::ignore = ::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), length);
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &length);
  std::atomic<std::uint64_t> received = 0;
  const std::jthread receiver([&] {
    std::array<char, 256> datagram{};
    while (::recv(socket.get(), datagram.data(), datagram.size(), 0) > 0) ++received;
  });
  Flood flood = send_flood(ntohs(address.sin_port), lines_per_second, seconds);
  ::shutdown(socket.get(), SHUT_RD);  // wakes the receiver
  flood.received = received;
  flood.dropped = flood.sent - flood.received;
  return flood;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const auto run = std::string_view(argv[1]) == "bare" ? flood_bare_socket : flood_intake;
  const Flood flood = run(std::stod(argv[2]), std::stod(argv[3]));
  fmt::print("{} {} {} {} {}\n", flood.sent, flood.received, flood.dropped, flood.seconds,
             flood.receiver_cpu_seconds);
}
