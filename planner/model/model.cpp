// Schweitzer's mean value analysis, with a write's fork and join as the expected slowest copy.
#include "planner/model/model.h"

#include <algorithm>
#include <array>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <functional>
#include <string_view>

#include "planner/model/demand.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kSampledPartitions = 1024;
// Queues that grow without end are shown as they are at this share of the peak.
constexpr double kFullestOpenLoad = 0.99;

// `sustained` gives the clients' rate under the queues of a guess, and falls as the guess rises.
double rate_that_clients_reach(double peak, const std::function<double(double)>& sustained) {
  constexpr int kPreciseBits = 36;
  const auto excess = [&](double guess) { return guess - sustained(guess); };
  const double most = peak * (1 - std::exp2(-kPreciseBits));
  const double at_most = excess(most);
  if (!(at_most > 0)) return most;
  std::uintmax_t evaluations = std::uintmax_t{2} * kPreciseBits;
  const auto [low, high] = boost::math::tools::toms748_solve(
      excess, 0.0, most, excess(0), at_most,
      boost::math::tools::eps_tolerance<double>(kPreciseBits), evaluations);
  return (low + high) / 2;
}

// The expected time until `awaited` of some exponential waits have ended. Exact for equal means,
// and for the slower of two. Waits with less spread end closer to their means.
double time_to_join(std::span<double> means, std::size_t awaited, double spread) {
  std::ranges::sort(means, std::greater<>());
  const std::size_t ignored = means.size() - std::min(awaited, means.size());
  double sum = 0;
  double time = 0;
  for (std::size_t rank = 0; rank < means.size() && means[rank] > 0; ++rank) {
    // A wait that nobody awaits delays the rest no more than the slowest awaited one.
    const double mean = means[std::max(rank, ignored)];
    sum += mean;
    if (rank >= ignored) time += mean * mean / sum;
  }
  return std::lerp(means[ignored], time, spread);
}

// One disk's seconds per client request.
struct DiskDemand {
  double read_chance = 0;
  double write_chance = 0;
  double reading = 0;
  double writing = 0;
  double total = 0;
};

// One node's link: its seconds per client request, each way.
struct LinkDemand {
  double reading = 0;
  double writing = 0;

  double most() const { return std::max(reading, writing); }
};

// Partitions with the same devices behave alike.
struct Pattern {
  std::vector<DeviceId> devices;
  std::vector<DeviceId> read_devices;  // the likeliest, if a read takes several
  double share = 0;
};

struct ResponseTimes {
  double read = 0;
  double write = 0;
};

// Holds a reference to the conditions.
class Network {
 public:
  Network(const ring::Ring& ring, const Conditions& conditions, const ReadWeights& read_weights)
      : conditions_(conditions),
        services_(disk_services_of(ring, conditions)),
        read_(read_visit(ring, conditions)),
        write_(write_visit(conditions)),
        shared_(shared_demand(ring, conditions)),
        demands_(services_.size()),
        replicas_(static_cast<double>(ring::entry_count(ring.table)) /
                  static_cast<double>(ring.partition_count())) {
    const std::vector<double> weights = dense_weights(ring, read_weights);
    const std::vector<double> chances = read_chances(ring.table, weights, conditions);
    const Counts counts = counts_of(ring);
    const double reads = conditions.workload.read_share;
    for (std::size_t id = 0; id < demands_.size(); ++id) {
      DiskDemand& demand = demands_[id];
      demand.read_chance = chances[id];
      demand.write_chance =
          static_cast<double>(counts[id]) / static_cast<double>(ring.partition_count());
      demand.reading = reads * demand.read_chance * services_[id].read_seconds;
      demand.writing = (1 - reads) * demand.write_chance * services_[id].write_seconds;
      demand.total = combined_load(demand.reading, demand.writing, services_[id].sharing);
    }
    add_links(ring);
    sample_patterns(ring, weights);
  }

  Prediction solve() const {
    const Workload& workload = conditions_.workload;
    const auto mean = [&](const ResponseTimes& times) {
      return std::lerp(times.write, times.read, workload.read_share);
    };
    Prediction prediction;
    const double peak = 1 / std::max({busiest()->total, busiest_link()->most(), shared_.most()});
    prediction.peak_requests_per_second = peak;
    double rate = std::min(workload.requests_per_second, kFullestOpenLoad * peak);
    if (rate > 0) {
      prediction.response_seconds = mean(response_at(rate));
    } else {
      rate = rate_that_clients_reach(peak, [&](double guess) {
        return workload.clients / (mean(response_at(guess)) + workload.think_seconds);
      });
      prediction.response_seconds = workload.clients / rate - workload.think_seconds;
    }
    prediction.requests_per_second = rate;
    const ResponseTimes times = response_at(rate);
    prediction.read_response_seconds = times.read * prediction.response_seconds / mean(times);
    prediction.write_response_seconds = times.write * prediction.response_seconds / mean(times);
    for (const auto& [id, disk] : conditions_.disks) {
      if (id < demands_.size() && services_[id].measured) prediction.disks[id] = load_of(id, rate);
    }
    prediction.bottleneck = bottleneck_at(rate);
    return prediction;
  }

 private:
  double link_seconds(const Visit& visit) const {
    const double bytes_per_second = conditions_.calibration.node_bytes_per_second;
    return bytes_per_second > 0 ? visit.link_bytes / bytes_per_second : 0;
  }

  void add_links(const ring::Ring& ring) {
    const double reads = conditions_.workload.read_share;
    std::map<std::string_view, LinkDemand> by_node;
    for (const auto& device : ring.devices) {
      if (!device) continue;
      LinkDemand& link = by_node[device->ip];
      link.reading += reads * demands_[device->id].read_chance * link_seconds(read_);
      link.writing += (1 - reads) * demands_[device->id].write_chance * link_seconds(write_);
    }
    links_.resize(demands_.size());
    for (const auto& device : ring.devices) {
      if (device && demands_[device->id].write_chance > 0) links_[device->id] = by_node[device->ip];
    }
  }

  std::vector<LinkDemand>::const_iterator busiest_link() const {
    return std::ranges::max_element(links_, {}, &LinkDemand::most);
  }

  void sample_patterns(const ring::Ring& ring, const std::vector<double>& weights) {
    const std::size_t partitions = ring.partition_count();
    const std::size_t samples = std::min(partitions, kSampledPartitions);
    std::map<std::vector<DeviceId>, double> shares;
    for (std::size_t sample = 0; sample < samples; ++sample) {
      constexpr std::size_t kOddStride = 2654435761U;
      const auto partition = static_cast<ring::Partition>(sample * kOddStride % partitions);
      std::vector<DeviceId> devices = ring::replicas_of(ring.table, partition);
      // Rotated, so that among equal weights no row is always read.
      std::rotate(devices.begin(), devices.begin() + static_cast<int>(sample % devices.size()),
                  devices.end());
      shares[devices] += 1 / static_cast<double>(samples);
    }
    for (const auto& [devices, share] : shares) {
      std::vector<DeviceId> read = devices;
      std::ranges::stable_sort(read, std::greater<>(), [&](DeviceId id) { return weights[id]; });
      read.resize(conditions_.policy.disks_per_read());
      patterns_.push_back({devices, read, share});
    }
  }

  std::vector<DiskDemand>::const_iterator busiest() const {
    return std::ranges::max_element(demands_, {}, &DiskDemand::total);
  }

  // Service and waiting together, over service alone. A request never waits for itself.
  double stretch(double utilisation) const {
    const Workload& workload = conditions_.workload;
    const double others =
        workload.requests_per_second > 0 ? 1 : std::max(0.0, 1 - 1 / workload.clients);
    const double spread = conditions_.calibration.service_spread;
    const double busy = utilisation * others;
    return 1 + (1 + spread * spread) / 2 * busy / (1 - busy);
  }

  double disk_stretch(double utilisation) const {
    return std::lerp(conditions_.calibration.idle_time_share, 1.0, utilisation) *
           stretch(utilisation);
  }

  double joined(const std::vector<DeviceId>& devices, const std::vector<double>& seconds,
                std::size_t awaited) const {
    std::array<double, ring::kMaxRows> means;  // NOLINT: only the filled part is read
    for (std::size_t row = 0; row < devices.size(); ++row) means[row] = seconds[devices[row]];
    return time_to_join(std::span(means).first(devices.size()), awaited,
                        conditions_.calibration.service_spread);
  }

  // Swift waits for a quorum, and then for the rest until post_quorum_timeout has passed.
  double written(const std::vector<DeviceId>& devices, const std::vector<double>& seconds) const {
    const Policy& policy = conditions_.policy;
    if (policy.awaited_copies > 0) return joined(devices, seconds, policy.awaited_copies);
    const double quorum =
        joined(devices, seconds,
               policy.erasure_coded() ? policy.data_fragments + 1 : (devices.size() + 1) / 2);
    const double rest = joined(devices, seconds, devices.size()) - quorum;
    return rest > 0 ? quorum - rest * std::expm1(-policy.post_quorum_seconds / rest) : quorum;
  }

  ResponseTimes response_at(double rate) const {
    std::vector<double> read_seconds(demands_.size());
    std::vector<double> write_seconds(demands_.size());
    ResponseTimes times;
    const Policy& policy = conditions_.policy;
    for (std::size_t id = 0; id < demands_.size(); ++id) {
      const DiskDemand& demand = demands_[id];
      const Service& service = services_[id];
      read_seconds[id] = service.read_seconds *
                         disk_stretch(rate * (demand.reading + service.sharing * demand.writing));
      write_seconds[id] = service.write_seconds *
                          disk_stretch(rate * (demand.writing + service.sharing * demand.reading));
      // The disk and the link work at the same time.
      read_seconds[id] =
          std::max(read_seconds[id], link_seconds(read_) * stretch(rate * links_[id].reading));
      write_seconds[id] =
          std::max(write_seconds[id], link_seconds(write_) * stretch(rate * links_[id].writing));
      if (policy.disks_per_read() == 1) times.read += demand.read_chance * read_seconds[id];
    }
    for (const Pattern& pattern : patterns_) {
      times.write += pattern.share * written(pattern.devices, write_seconds);
      if (policy.disks_per_read() > 1) {
        times.read += pattern.share * joined(pattern.read_devices, read_seconds, ring::kMaxRows);
      }
    }
    const auto queued = [&](double demand) { return demand * stretch(rate * demand); };
    const double common = conditions_.calibration.delay_seconds + queued(shared_.proxy);
    const double reads = conditions_.workload.read_share;
    times.read += common + (reads > 0 ? queued(shared_.network_reading) / reads : 0);
    times.write += common + (reads < 1 ? queued(shared_.network_writing) / (1 - reads) : 0);
    return times;
  }

  DiskLoad load_of(DeviceId id, double rate) const {
    const DiskDemand& demand = demands_[id];
    const Calibration& calibration = conditions_.calibration;
    const double reads = conditions_.workload.read_share;
    return {.replica_share = demand.write_chance / replicas_,
            .read_share = demand.read_chance / conditions_.policy.disks_per_read(),
            .utilisation = std::lerp(services_[id].other_load, 1.0, rate * demand.total),
            .read_iops = rate * reads * demand.read_chance *
                         (read_.small_requests * calibration.ios_per_read + read_.ios_for_size),
            .write_iops = rate * (1 - reads) * demand.write_chance *
                          (calibration.ios_per_write + write_.ios_for_size)};
  }

  Bottleneck bottleneck_at(double rate) const {
    const auto disk = busiest();
    const auto link = busiest_link();
    if (link->most() > std::max(disk->total, shared_.most())) {
      return {.resource = "node link",
              .device = static_cast<DeviceId>(link - links_.begin()),
              .utilisation = rate * link->most()};
    }
    if (shared_.most() > disk->total) {
      return {.resource = shared_.proxy == shared_.most() ? "proxy CPU" : "network",
              .utilisation = rate * shared_.most()};
    }
    const auto id = static_cast<DeviceId>(disk - demands_.begin());
    const char* direction = disk->reading >= disk->writing ? "disk reads" : "disk writes";
    return {.resource = services_[id].bandwidth_bound ? "disk bandwidth" : direction,
            .device = id,
            .class_name = conditions_.disks.at(id).class_name,
            .utilisation = load_of(id, rate).utilisation};
  }

  const Conditions& conditions_;
  std::vector<Service> services_;
  Visit read_;
  Visit write_;
  SharedDemand shared_;
  std::vector<DiskDemand> demands_;
  std::vector<LinkDemand> links_;  // by device id: that of its node
  double replicas_;
  std::vector<Pattern> patterns_;
};

}  // namespace

bool is_overloaded(const Prediction& prediction, const Workload& workload) {
  return prediction.requests_per_second < workload.requests_per_second;
}

double speedup(const Prediction& before, const Prediction& after, const Workload& workload) {
  if (workload.requests_per_second <= 0)
    return after.requests_per_second / before.requests_per_second;
  return is_overloaded(before, workload) || is_overloaded(after, workload)
             ? after.peak_requests_per_second / before.peak_requests_per_second
             : before.response_seconds / after.response_seconds;
}

Prediction predict(const ring::Ring& ring, const Conditions& conditions,
                   const ReadWeights& read_weights) {
  return Network(ring, conditions, read_weights).solve();
}

}  // namespace bacos::planner
