// The traffic of the last window, and the windows before it.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "classifier/profile.h"
#include "classifier/workload.h"
#include "daemon/observe/traffic/trend.h"
#include "daemon/state/workload_sample.h"

namespace bacos::daemon {

struct LastingWorkload {
  classifier::TrafficRates mean;
  double seconds = 0;   // for which it has held; may pass the span asked for
  bool swings = false;  // between mostly reading and mostly writing
};

// Cheap to copy: copies share the windows that have ended.
class WorkloadLog {
 public:
  static constexpr std::size_t kMaxSamples = std::size_t{7} * 24 * 60;

  static constexpr std::size_t kTrendSamples = Trend::kWeeks * kMaxSamples;

  explicit WorkloadLog(const std::vector<WorkloadSample>& stored);

  // Takes one cycle's traffic. Gives the sample that it completes, if any.
  std::optional<WorkloadSample> add(const WorkloadSample& cycle, double window_seconds);

  // Over the window that ends now. Without a policy, of them all.
  classifier::TrafficRates recent(std::optional<int> policy) const;
  classifier::Latencies recent_latencies(std::optional<int> policy) const;
  // Precondition: one has been added.
  const classifier::TrafficTotals& last_cycle() const { return cycles_.back().traffic; }
  double recent_seconds() const;
  // The longest stretch of that window without a line of telemetry.
  double recent_gap_seconds() const;
  // Since the last line of telemetry; nothing if none has come.
  std::optional<double> silent_seconds() const { return silent_seconds_; }
  // Over the newest samples that fill `span_seconds`, or as many as there are.
  LastingWorkload lasting(int policy, double span_seconds) const;

  // Over the last window that has ended.
  classifier::TrafficRates last_window(int policy) const { return summarise(policy, 0).mean; }
  // Phases and hours of all samples, without hot items.
  classifier::Profile profile(int policy) const;
  const Trend& trend() const { return past_->trend; }

  const classifier::TrafficTotals& since_start() const { return since_start_; }
  // About a day of samples.
  const std::shared_ptr<const std::vector<WorkloadSample>>& history() const { return history_; }

 private:
  struct Past {
    std::deque<WorkloadSample> samples;
    Trend trend;
  };

  LastingWorkload summarise(int policy, double span_seconds) const;
  void keep(const std::vector<WorkloadSample>& samples);

  std::deque<WorkloadSample> cycles_;
  WorkloadSample open_sample_;
  std::shared_ptr<const Past> past_ = std::make_shared<Past>();
  std::optional<double> silent_seconds_;
  classifier::TrafficTotals since_start_;
  std::shared_ptr<const std::vector<WorkloadSample>> history_;
};

}  // namespace bacos::daemon
