#include "planner/model/calibration.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/stop.h"
#include "planner/model/demand.h"
#include "planner/model/model.h"
#include "planner/rules/bisect.h"

namespace bacos::planner {
namespace {

constexpr double kSlowestLearning = 0.2;
// Below this the disks' queues are short, and say nothing of what the disks can do.
constexpr double kTellingUtilisation = 0.6;
constexpr double kSaturatedUtilisation = 0.75;
// A light run shows that reads take about what fio found. It hides what a write costs after its
// answer, in the journal and the folders.
constexpr double kReadDoubtBesideLightRun = 0.1;
// Rarer requests drown in the disks' background I/O.
constexpr double kTellingShare = 0.05;
constexpr double kFewestIos = 0.05;
constexpr double kMostIos = 50;
// Three folders, an inode, its attributes and the data. More reads than that are not for clients.
constexpr double kMostIosPerRead = 6;
constexpr double kLargestCorrection = 4;
constexpr int kCalibrationHalvings = 14;

using RateUnder = std::function<double(const Calibration&)>;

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

// Reads and writes are each corrected as far as the throughput depends on them, and as they
// are in doubt: `read_doubt` is 1 if that is the same for both.
Calibration learn_disk_times(const Calibration& start, const std::string& busy_class,
                             const RateUnder& rate_under, double rate, double learning,
                             double read_doubt) {
  constexpr double kNudge = 0.05;
  const double as_it_is = rate_under(start);
  const double by_reads =
      read_doubt * std::abs(as_it_is - rate_under(slowed(start, busy_class, kNudge, 0)));
  const double by_writes = std::abs(as_it_is - rate_under(slowed(start, busy_class, 0, kNudge)));
  const double by_most = std::max(by_reads, by_writes);
  if (by_most == 0) return start;
  const auto corrected = [&](double amount) {
    return slowed(start, busy_class, amount * by_reads / by_most, amount * by_writes / by_most);
  };
  const double widest = std::log(kLargestCorrection);
  return corrected(learning * bisect(-widest, widest, kCalibrationHalvings, [&](double amount) {
                     return rate_under(corrected(amount)) > rate;
                   }));
}

// A lightly loaded cluster that is slower than its disks explain has a plain delay. One that is
// faster has disks that serve a lone request sooner.
Calibration learn_light_load(const Calibration& start, const RateUnder& rate_under,
                             const Observation& observation, double learning) {
  constexpr double kLeastIdleTimeShare = 0.1;
  const auto with = [&](double slowness) {
    Calibration trial = start;
    trial.idle_time_share = std::min(1.0, slowness);
    trial.delay_seconds = std::max(0.0, slowness - 1) * observation.response_seconds;
    return trial;
  };
  const Calibration best =
      with(bisect(kLeastIdleTimeShare, 2, kCalibrationHalvings, [&](double slowness) {
        return rate_under(with(slowness)) > observation.requests_per_second;
      }));
  Calibration learned = start;
  learned.delay_seconds = std::lerp(start.delay_seconds, best.delay_seconds, learning);
  learned.idle_time_share = std::lerp(start.idle_time_share, best.idle_time_share, learning);
  return learned;
}

// A run that is `bracketed` by a lighter or a heavier one is busy if its clients should fill the
// disks. Alone, it might just as well have slow clients.
Calibration learn_from(const ring::Ring& ring, const Conditions& conditions,
                       const ReadWeights& read_weights, const Observation& observation,
                       bool bracketed, const std::stop_token& stop) {
  const double rate = observation.requests_per_second;
  if (!(rate > 0 && observation.response_seconds > 0)) return conditions.calibration;
  Conditions observed = conditions;
  observed.workload.clients = rate * observation.response_seconds;
  observed.workload.think_seconds = 0;
  observed.workload.requests_per_second = 0;
  const double learning = std::max(kSlowestLearning, 1.0 / (observed.calibration.observations + 1));
  ++observed.calibration.observations;

  learn_ios(ring, observed, predict(ring, observed, read_weights), observation, learning);

  // What is still unexplained is the disks' doing if they are busy.
  const Prediction prediction = predict(ring, observed, read_weights);
  const Calibration start = observed.calibration;
  const RateUnder rate_under = [&](const Calibration& calibration) {
    throw_if_stopped(stop);
    observed.calibration = calibration;
    return predict(ring, observed, read_weights).requests_per_second;
  };
  const bool disks_busy =
      prediction.bottleneck.resource.starts_with("disk") &&
      (bracketed ? prediction.bottleneck.utilisation >= kSaturatedUtilisation
                 : rate >= kTellingUtilisation * prediction.peak_requests_per_second);
  return disks_busy ? learn_disk_times(start, prediction.bottleneck.class_name, rate_under, rate,
                                       learning, bracketed ? kReadDoubtBesideLightRun : 1)
                    : learn_light_load(start, rate_under, observation, learning);
}

}  // namespace

Calibration calibrate(const ring::Ring& ring, const Conditions& conditions,
                      const ReadWeights& read_weights, const Observation& observation,
                      const std::stop_token& stop) {
  return learn_from(ring, conditions, read_weights, observation, false, stop);
}

Calibration calibrate_on_runs(const ring::Ring& ring, Conditions conditions,
                              const std::vector<MeasuredRun>& runs) {
  // What one run teaches changes what the others leave unexplained.
  constexpr int kSweeps = 6;
  for (int sweep = 0; sweep < (runs.size() > 1 ? kSweeps : 1); ++sweep) {
    for (const MeasuredRun& run : runs) {
      conditions.workload.read_share = run.read_share;
      conditions.calibration.observations = sweep < kSweeps / 2 ? 0 : 1;
      conditions.calibration =
          learn_from(ring, conditions, {}, run.observation, runs.size() > 1, {});
    }
  }
  conditions.calibration.observations = static_cast<int>(runs.size());
  return conditions.calibration;
}

}  // namespace bacos::planner
