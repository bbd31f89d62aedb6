#include "planner/model/calibration.h"

#include <algorithm>
#include <cmath>

#include "base/stop.h"
#include "planner/model/demand.h"
#include "planner/model/least_squares.h"
#include "planner/model/model.h"

namespace bacos::planner {
namespace {

constexpr double kSlowestLearning = 0.2;
// Below this the disks' queues are short, and say nothing of what the disks can do.
constexpr double kTellingUtilisation = 0.6;
// The same by the kernel's count, which holds however wrong the model is.
constexpr double kTellingBusyShare = 0.8;
// As logarithms. fio times a read much as Swift makes it, but not what a write costs in the
// journal, the folders and the replicators.
constexpr double kReadDoubt = 0.25;
constexpr double kWriteDoubt = 0.7;
constexpr double kLightLoadDoubt = 0.5;
constexpr double kRateError = 0.03;
// Rarer requests drown in the disks' background I/O.
constexpr double kTellingShare = 0.05;
constexpr double kFewestIos = 0.05;
constexpr double kMostIos = 50;
// Three folders, an inode, its attributes and the data. More reads than that are not for clients.
constexpr double kMostIosPerRead = 6;
constexpr double kLargestCorrection = 4;

// From the disks' own counters. Those count flushes as writes, so for writes they are only a bound.
void learn_ios(const ring::Ring& ring, Conditions& conditions, const Prediction& prediction,
               const Observation& observation, double learning) {
  UsedIops observed;
  UsedIops expected;
  double disks = 0;
  const double scale = observation.requests_per_second / prediction.requests_per_second;
  for (const auto& [id, used] : observation.disks) {
    const auto load = prediction.disks.find(id);
    if (load == prediction.disks.end()) continue;
    ++disks;
    observed.reads += used.reads;
    observed.writes += used.writes;
    expected.reads += load->second.read_iops * scale;
    expected.writes += load->second.write_iops * scale;
  }
  const auto learn = [&](double& ios, const Visit& visit, double ratio, double most) {
    if (!(ratio > 0 && std::isfinite(ratio))) return;
    const double all = (visit.small_requests * ios + visit.ios_for_size) * ratio;
    const double counted = (all - visit.ios_for_size) / visit.small_requests;
    ios = std::lerp(ios, std::min(most, std::max(kFewestIos, counted)), learning);
  };
  Calibration& fitted = conditions.calibration;
  const double reads = conditions.workload.read_share;
  const Visit read = read_visit(ring, conditions);
  // Auditors and replicators read however few the clients are.
  const double most_for_clients = expected.reads *
                                  (read.small_requests * kMostIosPerRead + read.ios_for_size) /
                                  (read.small_requests * fitted.ios_per_read + read.ios_for_size);
  const bool drowned = observed.reads > most_for_clients;
  if (disks > 0) {
    const double unexplained = std::max(0.0, observed.reads - expected.reads) / disks;
    fitted.background_iops =
        drowned ? std::lerp(fitted.background_iops, unexplained, learning)
                : std::lerp(fitted.background_iops, std::min(fitted.background_iops, unexplained),
                            learning);
  }
  if (reads >= kTellingShare && !drowned) {
    learn(fitted.ios_per_read, read,
          (observed.reads - disks * fitted.background_iops) / expected.reads, kMostIosPerRead);
  }
  if (1 - reads >= kTellingShare) {
    learn(fitted.ios_per_write, write_visit(conditions), observed.writes / expected.writes,
          fitted.ios_per_write);
  }
}

// With the time of a disk's reads and of its writes multiplied by e to these powers. Writes that
// are cheaper than usual are believed only of the class that was busy: its rating may be too low,
// and a plan must not count on the same of disks that nobody has seen under load.
Calibration slowed(Calibration calibration, const std::string& busy_class, double reads,
                   double writes) {
  calibration.disk_efficiency = std::clamp(calibration.disk_efficiency * std::exp(-reads),
                                           1 / kLargestCorrection, kLargestCorrection);
  const double ios = std::clamp(
      calibration.ios_per_write / calibration.write_speedup(busy_class) * std::exp(writes - reads),
      kFewestIos, kMostIos);
  const double usual_ios = std::min(calibration.ios_per_write, Calibration().ios_per_write);
  calibration.ios_per_write = std::max(ios, usual_ios);
  calibration.write_speedups[busy_class] = calibration.ios_per_write / ios;
  return calibration;
}

// A lightly loaded cluster that is slower than its disks explain has a plain delay. One that is
// faster has disks that serve a lone request sooner. `change` is in shares of the response time.
Calibration delayed(Calibration calibration, double response_seconds, double change) {
  constexpr double kLeastIdleTimeShare = 0.1;
  if (change == 0) return calibration;
  const double slowness =
      calibration.idle_time_share + calibration.delay_seconds / response_seconds + change;
  calibration.idle_time_share = std::clamp(slowness, kLeastIdleTimeShare, 1.0);
  calibration.delay_seconds = std::max(0.0, slowness - 1) * response_seconds;
  return calibration;
}

// Holds references to the ring and the read weights.
class Calibrator {
 public:
  Calibrator(const ring::Ring& ring, Conditions conditions, const ReadWeights& read_weights,
             std::vector<MeasuredRun> runs, std::stop_token stop)
      : ring_(ring),
        conditions_(std::move(conditions)),
        read_weights_(read_weights),
        runs_(std::move(runs)),
        stop_(std::move(stop)) {}

  Calibration learn() {
    Calibration start = conditions_.calibration;
    const double learning = std::max(kSlowestLearning, 1.0 / (start.observations + 1));
    start.observations += static_cast<int>(runs_.size());
    for (const MeasuredRun& run : runs_) {
      const Prediction prediction = predicted(run, start);
      learn_ios(ring_, conditions_, prediction, run.observation, learning);
      start = conditions_.calibration;
    }
    const auto clients = [](const MeasuredRun& run) { return clients_of(run.observation); };
    const MeasuredRun& heaviest = *std::ranges::max_element(runs_, {}, clients);
    const double light_seconds =
        std::ranges::min_element(runs_, {}, clients)->observation.response_seconds;
    const Prediction unexplained = predicted(heaviest, start);
    const std::string& busy_class = unexplained.bottleneck.class_name;
    const bool is_counted_busy = are_counted_busy(heaviest.observation, unexplained);
    // A delay that was learnt at another load must not explain these disks' queues.
    const double usual_delay = std::min(start.delay_seconds, Calibration().delay_seconds);
    if (is_counted_busy)
      start.delay_seconds = std::lerp(start.delay_seconds, usual_delay, learning);

    const auto corrected = [&](const std::vector<double>& by, double share) {
      const Calibration timed = delayed(start, light_seconds, share * by[2]);
      return by[0] == 0 && by[1] == 0 ? timed
                                      : slowed(timed, busy_class, share * by[0], share * by[1]);
    };
    const std::vector<double> corrections =
        likeliest_values(doubts(heaviest, unexplained, is_counted_busy),
                         [&](const std::vector<double>& by) { return misfits(corrected(by, 1)); });
    return corrected(corrections, learning);
  }

 private:
  static double clients_of(const Observation& observation) {
    return observation.requests_per_second * observation.response_seconds;
  }

  static bool are_counted_busy(const Observation& observation, const Prediction& prediction) {
    const std::optional<DeviceId>& busiest = prediction.bottleneck.device;
    return busiest && observation.disks.contains(*busiest) &&
           observation.disks.at(*busiest).busy_share >= kTellingBusyShare;
  }

  // A slow run is the disks' doing if they are busy. Otherwise it may have slow clients, which only
  // a lighter run beside it can rule out.
  std::vector<double> doubts(const MeasuredRun& heaviest, const Prediction& prediction,
                             bool is_counted_busy) const {
    const bool is_alone = runs_.size() == 1;
    const double utilisation =
        is_alone ? heaviest.observation.requests_per_second / prediction.peak_requests_per_second
                 : prediction.bottleneck.utilisation;
    const bool are_busy = prediction.bottleneck.resource.starts_with("disk") &&
                          (is_counted_busy || utilisation >= kTellingUtilisation);
    if (!are_busy) return {0, 0, 1 / kRateError};
    return {kReadDoubt, kWriteDoubt, is_alone ? 0 : kLightLoadDoubt};
  }

  Prediction predicted(const MeasuredRun& run, const Calibration& calibration) {
    throw_if_stopped(stop_);
    conditions_.calibration = calibration;
    Workload& workload = conditions_.workload;
    workload.read_share = run.read_share;
    workload.clients = clients_of(run.observation);
    workload.think_seconds = workload.requests_per_second = 0;
    return predict(ring_, conditions_, read_weights_);
  }

  std::vector<double> misfits(const Calibration& calibration) {
    std::vector<double> all;
    all.reserve(runs_.size());
    for (const MeasuredRun& run : runs_) {
      const double rate = predicted(run, calibration).requests_per_second;
      all.push_back(std::log(rate / run.observation.requests_per_second) / kRateError);
    }
    return all;
  }

  const ring::Ring& ring_;
  Conditions conditions_;
  const ReadWeights& read_weights_;
  std::vector<MeasuredRun> runs_;
  std::stop_token stop_;
};

Calibration learn_from(const ring::Ring& ring, const Conditions& conditions,
                       const ReadWeights& read_weights, std::vector<MeasuredRun> runs,
                       const std::stop_token& stop) {
  std::erase_if(runs, [](const MeasuredRun& run) {
    return !(run.observation.requests_per_second > 0 && run.observation.response_seconds > 0);
  });
  if (runs.empty()) return conditions.calibration;
  return Calibrator(ring, conditions, read_weights, std::move(runs), stop).learn();
}

}  // namespace

Calibration calibrate(const ring::Ring& ring, const Conditions& conditions,
                      const ReadWeights& read_weights, const Observation& observation,
                      const std::stop_token& stop) {
  return learn_from(ring, conditions, read_weights, {{conditions.workload.read_share, observation}},
                    stop);
}

Calibration calibrate_on_runs(const ring::Ring& ring, const Conditions& conditions,
                              const std::vector<MeasuredRun>& runs) {
  return learn_from(ring, conditions, {}, runs, {});
}

}  // namespace bacos::planner
