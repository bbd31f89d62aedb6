#include "swift/telemetry/telemetry.h"

#include <poll.h>

#include <chrono>
#include <mutex>
#include <thread>

#include "swift/telemetry/proxy_log.h"
#include "swift/telemetry/proxy_log_follower.h"
#include "swift/telemetry/proxy_log_profiler.h"
#include "swift/telemetry/statsd_listener.h"

namespace bacos::swift {

class TelemetryIntake::Collector {
 public:
  explicit Collector(const TelemetryOptions& options) : parser_(options.log_template) {
    if (options.statsd_port) statsd_.emplace(options.statsd_address, *options.statsd_port);
    for (const Path& log : options.proxy_logs) followers_.emplace_back(log);
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  }

  classifier::TrafficTotals drain() {
    const std::scoped_lock lock(mutex_);
    // Catches up, but not endlessly under a flood.
    for (int round = 0; round < kCatchUpRounds && receive_statsd();) ++round;
    for (int round = 0; round < kCatchUpRounds && read_logs();) ++round;

    classifier::TrafficTotals totals = statsd_ ? statsd_->drain() : classifier::TrafficTotals{};
    const Clock::time_point now = Clock::now();
    if (!logged_.policies.empty()) logs_lead_until_ = now + kLogSilence;
    if (now < logs_lead_until_) totals.policies.clear();
    // Only StatsD has first-byte times.
    if (!totals.latencies.empty()) logged_.latencies.clear();
    return totals += std::exchange(logged_, {});
  }

  std::vector<ObjectAccess> drain_accesses() {
    const std::scoped_lock lock(mutex_);
    access_bytes_ = 0;
    return std::exchange(accesses_, {});
  }

  std::uint16_t statsd_port() const { return statsd_ ? statsd_->port() : 0; }

  std::vector<std::string> problems() {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> found;
    for (const LogFollower& follower : followers_) {
      if (!follower.problem().empty()) found.push_back(follower.problem());
    }
    return found;
  }

 private:
  using Clock = std::chrono::steady_clock;

  static constexpr std::chrono::milliseconds kLogInterval{100};
  static constexpr std::chrono::seconds kLogSilence{60};  // after which StatsD counts again
  // Being woken for each datagram costs more than parsing it, and the sender pays too.
  static constexpr std::chrono::microseconds kGathering{300};
  // A larger request's time tells more of its client than of the cluster.
  static constexpr double kMaxPromptTransferBytes = kMiB;
  static constexpr int kCatchUpRounds = 64;
  static constexpr std::size_t kMaxAccessBytes = 4 * kMiB;

  void run(const std::stop_token& stop) {
    Clock::time_point logs_due;
    while (!stop.stop_requested()) {
      pollfd socket{statsd_ ? statsd_->descriptor() : -1, POLLIN, 0};
      ::poll(&socket, 1, Clock::now() < logs_due ? static_cast<int>(kLogInterval.count()) : 0);
      std::unique_lock lock(mutex_);
      const bool more_datagrams = receive_statsd();
      if (Clock::now() >= logs_due && !read_logs()) logs_due = Clock::now() + kLogInterval;
      lock.unlock();
      if (socket.revents != 0 && !more_datagrams) std::this_thread::sleep_for(kGathering);
    }
  }

  // Both return whether more is waiting.
  bool receive_statsd() { return statsd_ && statsd_->receive(); }
  bool read_logs() {
    bool more = false;
    for (LogFollower& follower : followers_) {
      more |= follower.read_new_lines([this](std::string_view line) { count_line(line); });
    }
    return more;
  }

  void count_line(std::string_view line) {
    const std::optional<LoggedRequest> request = parser_.tally(line, logged_);
    if (!request || !request->operation) return;
    const bool is_read = request->totals().reads > 0;
    if (request->bytes <= kMaxPromptTransferBytes) {
      classifier::Latencies& waits = logged_.latencies[request->policy_index];
      (is_read ? waits.reads : waits.writes).add(request->seconds);
    }
    if (access_bytes_ >= kMaxAccessBytes) return;
    std::string name = request->object_name();
    if (!is_object_name(name)) return;
    access_bytes_ += name.size() + sizeof(ObjectAccess);
    accesses_.push_back({std::move(name), request->policy_index, is_read});
  }

  const ProxyLogParser parser_;
  std::mutex mutex_;  // guards all below
  std::optional<StatsdListener> statsd_;
  std::vector<LogFollower> followers_;
  classifier::TrafficTotals logged_;
  std::vector<ObjectAccess> accesses_;
  std::size_t access_bytes_ = 0;
  Clock::time_point logs_lead_until_;
  std::jthread thread_;  // last, so that it stops first
};

TelemetryIntake::TelemetryIntake(const TelemetryOptions& options)
    : collector_(std::make_unique<Collector>(options)) {}

TelemetryIntake::~TelemetryIntake() = default;

classifier::TrafficTotals TelemetryIntake::drain() {
  return collector_->drain();
}

std::vector<ObjectAccess> TelemetryIntake::drain_accesses() {
  return collector_->drain_accesses();
}

std::uint16_t TelemetryIntake::statsd_port() const {
  return collector_->statsd_port();
}

std::vector<std::string> TelemetryIntake::problems() const {
  return collector_->problems();
}

}  // namespace bacos::swift
