#include "planner/model/demand.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <map>
#include <string_view>

#include "base/error.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

// The kernel splits larger transfers.
constexpr double kBytesPerIo = 512 * 1024;
// Of a disk whose bandwidth is not known: what a SATA link carries.
constexpr double kUsualMostBytesPerSecond = 500e6;
// A small read finds a folder, then an inode, then the data. HEAD needs two of them, and a name
// that is missing needs one, but on twice as many disks as there are replicas.
constexpr double kHeadCost = 2.0 / 3;
constexpr double kMissCostPerReplica = 2.0 / 3;
// Of a small write's three I/Os, two wait for the medium: the data's and the folder's.
constexpr double kSyncedShare = 2.0 / 3;
constexpr double kMixedNoise = 0.2;
// A disk that other policies saturate still serves this one now and then.
constexpr double kMostOtherLoad = 0.95;

double bytes_per_disk(const Conditions& conditions) {
  return conditions.workload.object_bytes / conditions.policy.disks_per_read();
}

void require_sensible(const ring::Ring& ring, const Conditions& conditions) {
  const Workload& workload = conditions.workload;
  if (ring.table.empty()) throw InputError("the builder has no ring yet: rebalance it first");
  if (!(workload.clients > 0 && std::isfinite(workload.clients + workload.requests_per_second))) {
    throw InputError("the workload needs at least one client");
  }
  if (!(workload.read_share >= 0 && workload.read_share <= 1)) {
    throw InputError("reads must be between 0 and 100%");
  }
  if (!(workload.object_bytes >= 0 && workload.think_seconds >= 0)) {
    throw InputError("object size and think time cannot be negative");
  }
  if (workload.head_share + workload.miss_share > 1 + 1e-9) {
    throw InputError("HEADs and 404s together cannot be more than all reads");
  }
  if (!conditions.read_heat.empty() && conditions.read_heat.size() != ring.partition_count()) {
    throw InputError("the partitions' heat was measured on another ring");
  }
  if (conditions.policy.data_fragments > std::floor(ring.replicas)) {
    throw InputError(fmt::format("{} data fragments do not fit a ring of {:g} replicas",
                                 conditions.policy.data_fragments, ring.replicas));
  }
}

// At 50/50 fio runs until combined_load() is 1, which fixes the sharing. Where reads and writes
// differ much in speed, a little noise would make much of a difference, so that is ignored.
double sharing_of(double read_iops, double write_iops, double mixed_iops) {
  const double reading = mixed_iops / 2 / read_iops;
  const double writing = mixed_iops / 2 / write_iops;
  if (reading + writing < 1 + kMixedNoise) return 1;
  return std::clamp((1 - std::max(reading, writing)) / std::min(reading, writing), 0.0, 1.0);
}

Visit visit_with(double small_requests, double body_share, double disk_share,
                 const Conditions& conditions) {
  const double bytes = bytes_per_disk(conditions);
  return {.small_requests = small_requests,
          .disk_bytes = disk_share * body_share * bytes,
          .link_bytes = body_share * bytes,
          .ios_for_size = disk_share * body_share * std::max(0.0, bytes / kBytesPerIo - 1)};
}

Service service_of(const Disk& disk, const Conditions& conditions, const Visit& read,
                   const Visit& write) {
  const Calibration& calibration = conditions.calibration;
  const double read_iops = disk.read_iops > 0 ? disk.read_iops : disk.write_iops;
  const double write_iops = disk.write_iops > 0 ? disk.write_iops : disk.read_iops;
  if (!(read_iops > 0)) return {};
  const auto transfer_seconds = [](const Visit& visit, double bytes_per_second, double iops) {
    constexpr double kInFirstIo = 4096;
    const double bytes = std::max(0.0, visit.disk_bytes - kInFirstIo);
    return bytes_per_second > 0
               ? bytes / bytes_per_second
               : std::max(visit.ios_for_size / iops, bytes / kUsualMostBytesPerSecond);
  };
  const double read_transfer = transfer_seconds(read, disk.read_bytes_per_second, read_iops);
  const double write_transfer = transfer_seconds(write, disk.write_bytes_per_second, write_iops);
  const double reading = read.small_requests * calibration.ios_per_read / read_iops + read_transfer;
  const double write_io_seconds = std::max(
      1 / write_iops, disk.synced_write_iops > 0 ? kSyncedShare / disk.synced_write_iops : 0);
  const double writing =
      calibration.ios_per_write * write_io_seconds / calibration.write_speedup(disk.class_name) +
      write_transfer;
  const double other_load =
      std::clamp(disk.other_load + calibration.background_iops / read_iops, 0.0, kMostOtherLoad);
  const double speed = calibration.disk_efficiency * (1 - other_load);
  const double reads = conditions.workload.read_share;
  return {.measured = true,
          .read_seconds = reading / speed,
          .write_seconds = writing / speed,
          .other_load = other_load,
          .sharing = disk.mixed_iops > 0 ? sharing_of(read_iops, write_iops, disk.mixed_iops) : 1,
          .sharing_known = disk.mixed_iops > 0,
          .bandwidth_bound = 2 * std::lerp(write_transfer, read_transfer, reads) >
                             std::lerp(writing, reading, reads)};
}

}  // namespace

Visit read_visit(const ring::Ring& ring, const Conditions& conditions) {
  const Workload& workload = conditions.workload;
  const double gets = std::max(0.0, 1 - workload.head_share - workload.miss_share);
  const double lookups = (workload.head_share * kHeadCost +
                          workload.miss_share * kMissCostPerReplica * ring.replicas) /
                         conditions.policy.disks_per_read();
  // Memory is never taken to answer all.
  const double uncached = std::max(0.01, 1 - workload.cached_share);
  return visit_with(uncached * (gets + lookups), gets, uncached, conditions);
}

Visit write_visit(const Conditions& conditions) {
  return visit_with(1, 1 - conditions.workload.bodiless_share, 1, conditions);
}

bool needs_bandwidth(const Disk& disk, const Conditions& conditions) {
  return bytes_per_disk(conditions) > kBytesPerIo &&
         !(disk.read_bytes_per_second > 0 && disk.write_bytes_per_second > 0);
}

double stored_bytes_per_copy(const Conditions& conditions) {
  constexpr double kSmallestFileBytes = 4096;
  return std::max(kSmallestFileBytes, bytes_per_disk(conditions));
}

std::vector<Service> disk_services_of(const ring::Ring& ring, const Conditions& conditions) {
  require_sensible(ring, conditions);
  const Visit read = read_visit(ring, conditions);
  const Visit write = write_visit(conditions);
  Counts counts;  // seldom needed, and slow to take
  std::vector<Service> services(ring.devices.size());
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const auto disk = conditions.disks.find(device->id);
    if (disk != conditions.disks.end())
      services[device->id] = service_of(disk->second, conditions, read, write);
    if (services[device->id].measured) continue;
    if (counts.empty()) counts = counts_of(ring);
    if (counts[device->id] > 0) {
      throw InputError(fmt::format("the speed of {} is unknown", ring::device_name(*device)));
    }
  }
  return services;
}

std::vector<Service> services_of(const ring::Ring& ring, const Conditions& conditions) {
  std::vector<Service> services = disk_services_of(ring, conditions);
  const double link = conditions.calibration.node_bytes_per_second;
  if (link <= 0) return services;
  const double reads = conditions.workload.read_share;
  // Of a disk's visits, the share that read.
  const double reading = reads * conditions.policy.disks_per_read() /
                         (reads * conditions.policy.disks_per_read() + (1 - reads) * ring.replicas);
  const double bytes = std::max(reading * read_visit(ring, conditions).link_bytes,
                                (1 - reading) * write_visit(conditions).link_bytes);
  std::map<std::string_view, double> link_loads;  // by node, if all its disks were busy
  for (const auto& device : ring.devices) {
    if (!device || !services[device->id].measured) continue;
    const Service& service = services[device->id];
    link_loads[device->ip] += bytes / link /
                              combined_load(reading * service.read_seconds,
                                            (1 - reading) * service.write_seconds, service.sharing);
  }
  for (const auto& device : ring.devices) {
    if (!device || !services[device->id].measured) continue;
    const double slowdown = std::max(1.0, link_loads[device->ip]);
    services[device->id].read_seconds *= slowdown;
    services[device->id].write_seconds *= slowdown;
  }
  return services;
}

SharedDemand shared_demand(const ring::Ring& ring, const Conditions& conditions) {
  SharedDemand demand{.proxy = conditions.calibration.proxy_seconds_per_request};
  const double link = conditions.calibration.network_bytes_per_second;
  if (link > 0) {
    const double reads = conditions.workload.read_share;
    demand.network_reading =
        reads * conditions.policy.disks_per_read() * read_visit(ring, conditions).link_bytes / link;
    demand.network_writing =
        (1 - reads) * ring.replicas * write_visit(conditions).link_bytes / link;
  }
  return demand;
}

std::vector<double> dense_weights(const ring::Ring& ring, const ReadWeights& weights) {
  constexpr double kNextToNothing = 1e-30;
  std::vector<double> dense(ring.devices.size(), 1);
  for (const auto& [id, weight] : weights) {
    if (id < dense.size()) dense[id] = std::max(kNextToNothing, weight);
  }
  return dense;
}

void row_chances(const Replicas& replicas, const std::vector<double>& weights, int disks_per_read,
                 std::span<double> chances) {
  double total = 0;
  for (const DeviceId device : replicas) total += weights[device];
  if (disks_per_read == 1) {
    for (std::size_t row = 0; row < replicas.size(); ++row) {
      chances[row] = weights[replicas[row]] / total;
    }
    return;
  }
  // Each replica rings after an exponential time; find when that many are expected to have rung.
  constexpr int kMostNewtonSteps = 60;
  double time = disks_per_read / total;
  double rung = 0;
  for (int attempt = 0; attempt < kMostNewtonSteps; ++attempt) {
    double slope = 0;
    rung = 0;
    for (std::size_t row = 0; row < replicas.size(); ++row) {
      const double silent = std::exp(-weights[replicas[row]] * time);
      chances[row] = 1 - silent;
      rung += chances[row];
      slope += weights[replicas[row]] * silent;
    }
    if (disks_per_read - rung < 1e-3 || slope <= 0) break;
    time += (disks_per_read - rung) / slope;
  }
  for (std::size_t row = 0; row < replicas.size(); ++row) chances[row] *= disks_per_read / rung;
}

std::vector<double> read_chances(const ring::Table& table, const std::vector<double>& weights,
                                 const Conditions& conditions) {
  const int disks_per_read = conditions.policy.disks_per_read();
  std::vector<double> chances(weights.size());
  const std::size_t partitions = table[0].size();
  if (disks_per_read == 1 && table.size() == 3 && table[2].size() == partitions) {
    // The hot loop of fitting read weights, for the usual ring. The weights are factored out.
    for (std::size_t at = 0; at < partitions; ++at) {
      const std::array ids = {table[0][at], table[1][at], table[2][at]};
      const double share =
          heat_of(conditions, at) / (weights[ids[0]] + weights[ids[1]] + weights[ids[2]]);
      chances[ids[0]] += share;
      chances[ids[1]] += share;
      chances[ids[2]] += share;
    }
    for (std::size_t id = 0; id < chances.size(); ++id) chances[id] *= weights[id];
  } else {
    std::array<double, ring::kMaxRows> by_row{};
    for (ring::Partition partition = 0; partition < partitions; ++partition) {
      const Replicas replicas(table, partition);
      row_chances(replicas, weights, disks_per_read, by_row);
      for (std::size_t row = 0; row < replicas.size(); ++row) {
        chances[replicas[row]] += by_row[row] * heat_of(conditions, partition);
      }
    }
  }
  for (double& chance : chances) chance /= static_cast<double>(partitions);
  return chances;
}

}  // namespace bacos::planner
