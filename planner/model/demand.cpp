#include "planner/model/demand.h"

#include <fmt/core.h>

#include <array>
#include <cmath>

#include "base/error.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

// The kernel splits larger transfers.
constexpr double kBytesPerIo = 512 * 1024;
// A disk that other policies saturate still serves this one now and then.
constexpr double kMostOtherLoad = 0.95;

double bytes_per_disk(const Conditions& conditions) {
  return conditions.workload.object_bytes / conditions.policy.disks_per_read();
}

void require_sensible(const ring::Ring& ring, const Conditions& conditions) {
  const Workload& workload = conditions.workload;
  if (ring.table.empty()) throw InputError("the builder has no ring yet: rebalance it first");
  if (!(workload.clients > 0 && std::isfinite(workload.clients))) {
    throw InputError("the workload needs at least one client");
  }
  if (!(workload.read_share >= 0 && workload.read_share <= 1)) {
    throw InputError("reads must be between 0 and 100%");
  }
  if (!(workload.object_bytes >= 0 && workload.think_seconds >= 0)) {
    throw InputError("object size and think time cannot be negative");
  }
  if (!conditions.read_heat.empty() && conditions.read_heat.size() != ring.partition_count()) {
    throw InputError("the partitions' heat was measured on another ring");
  }
  if (conditions.policy.data_fragments > std::floor(ring.replicas)) {
    throw InputError(fmt::format("{} data fragments do not fit a ring of {:g} replicas",
                                 conditions.policy.data_fragments, ring.replicas));
  }
}

// At 50/50 fio runs until combined_load() is 1, which fixes the sharing.
double sharing_of(double read_iops, double write_iops, double mixed_iops) {
  const double reading = mixed_iops / 2 / read_iops;
  const double writing = mixed_iops / 2 / write_iops;
  return std::clamp((1 - std::max(reading, writing)) / std::min(reading, writing), 0.0, 1.0);
}

Service service_of(const Disk& disk, const Conditions& conditions) {
  const Calibration& calibration = conditions.calibration;
  const double read_iops = disk.read_iops > 0 ? disk.read_iops : disk.write_iops;
  const double write_iops = disk.write_iops > 0 ? disk.write_iops : disk.read_iops;
  if (!(read_iops > 0)) return {};
  const auto transfer_seconds = [&](double bytes_per_second, double iops) {
    return bytes_per_second > 0 ? bytes_per_disk(conditions) / bytes_per_second
                                : ios_for_size(conditions) / iops;
  };
  const double read_transfer = transfer_seconds(disk.read_bytes_per_second, read_iops);
  const double write_transfer = transfer_seconds(disk.write_bytes_per_second, write_iops);
  const double reading = calibration.ios_per_read / read_iops + read_transfer;
  const double writing =
      calibration.ios_per_write / (write_iops * calibration.write_speedup(disk.class_name)) +
      write_transfer;
  const double other_load = std::clamp(disk.other_load, 0.0, kMostOtherLoad);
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

double ios_for_size(const Conditions& conditions) {
  return std::max(0.0, bytes_per_disk(conditions) / kBytesPerIo - 1);
}

double stored_bytes_per_copy(const Conditions& conditions) {
  constexpr double kSmallestFileBytes = 4096;
  return std::max(kSmallestFileBytes, bytes_per_disk(conditions));
}

std::vector<Service> services_of(const ring::Ring& ring, const Conditions& conditions) {
  require_sensible(ring, conditions);
  const Counts counts = counts_of(ring);
  std::vector<Service> services(ring.devices.size());
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const auto disk = conditions.disks.find(device->id);
    if (disk != conditions.disks.end()) services[device->id] = service_of(disk->second, conditions);
    if (counts[device->id] > 0 && !services[device->id].measured) {
      throw InputError(fmt::format("the speed of {} is unknown", ring::device_name(*device)));
    }
  }
  return services;
}

SharedDemand shared_demand(const ring::Ring& ring, const Conditions& conditions) {
  SharedDemand demand{.proxy = conditions.calibration.proxy_seconds_per_request};
  const double link = conditions.calibration.network_bytes_per_second;
  if (link > 0) {
    const double reads = conditions.workload.read_share;
    demand.network_reading = reads * conditions.workload.object_bytes / link;
    demand.network_writing = (1 - reads) * ring.replicas * bytes_per_disk(conditions) / link;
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
  if (disks_per_read == 1) {
    // The hot loop of fitting read weights, so row by row.
    std::vector<double> totals(partitions);
    for (const ring::Row& row : table) {
      for (std::size_t at = 0; at < row.size(); ++at) totals[at] += weights[row[at]];
    }
    for (std::size_t at = 0; at < partitions; ++at)
      totals[at] = heat_of(conditions, at) / totals[at];
    for (const ring::Row& row : table) {
      for (std::size_t at = 0; at < row.size(); ++at)
        chances[row[at]] += weights[row[at]] * totals[at];
    }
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
