#include "planner/model/noise.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>

namespace bacos::planner {
namespace {

constexpr double kWidestNoise = 1.75;
constexpr double kNotableChange = 0.1;
constexpr double kStandardErrors = 2;

constexpr std::array kSpeeds = {&Disk::read_iops,
                                &Disk::write_iops,
                                &Disk::mixed_iops,
                                &Disk::read_bytes_per_second,
                                &Disk::write_bytes_per_second,
                                &Disk::synced_write_iops};

using Twins = std::span<Disk* const>;

double typical_iops(const Disk* disk) {
  return std::sqrt(disk->read_iops * disk->write_iops);
}

// `sorted` is by speed. The disks near its median are a pool, and so on for those on either side.
void split_into_pools(Twins sorted, std::vector<Twins>& pools) {
  if (sorted.empty()) return;
  const double median = typical_iops(sorted[sorted.size() / 2]);
  const auto first = std::ranges::lower_bound(sorted, median / kWidestNoise, {}, typical_iops);
  const auto last = std::ranges::upper_bound(sorted, median * kWidestNoise, {}, typical_iops);
  pools.emplace_back(first, last);
  split_into_pools({sorted.begin(), first}, pools);
  split_into_pools({last, sorted.end()}, pools);
}

void share_median(Twins pool, double Disk::*figure) {
  std::vector<double> known;
  for (const Disk* disk : pool) {
    if (disk->*figure > 0) known.push_back(disk->*figure);
  }
  if (known.empty()) return;
  std::ranges::sort(known);
  for (Disk* disk : pool)
    disk->*figure = (known[(known.size() - 1) / 2] + known[known.size() / 2]) / 2;
}

}  // namespace

std::size_t pool_identical_disks(Disks& disks) {
  std::map<std::string, std::vector<Disk*>> by_model;
  for (auto& [id, disk] : disks) {
    if (typical_iops(&disk) > 0) by_model[disk.model].push_back(&disk);
  }
  std::vector<Twins> pools;
  for (auto& [model, members] : by_model) {
    std::ranges::stable_sort(members, {}, &Disk::capacity_bytes);
    for (auto first = members.begin(); first != members.end();) {
      constexpr double kSameSize = 1.02;
      const auto last = std::ranges::upper_bound(
          first, members.end(), (*first)->capacity_bytes * kSameSize, {}, &Disk::capacity_bytes);
      std::ranges::stable_sort(first, last, {}, typical_iops);
      split_into_pools({first, last}, pools);
      first = last;
    }
  }
  std::size_t changed = 0;
  double squares = 0;
  double freedom = 0;
  for (const Twins pool : pools) {
    std::vector<double> measured;
    for (const Disk* disk : pool) measured.push_back(typical_iops(disk));
    for (const auto figure : kSpeeds) share_median(pool, figure);
    for (const double iops : measured) {
      const double error = std::log(iops / typical_iops(pool.front()));
      squares += error * error;
      if (std::abs(error) > kNotableChange) ++changed;
    }
    freedom += static_cast<double>(pool.size() - 1);
  }
  for (const Twins pool : pools) {
    for (Disk* disk : pool)
      disk->uncertainty =
          std::sqrt(squares / std::max(1.0, freedom) / static_cast<double>(pool.size()));
  }
  return changed;
}

void guess_missing_speeds(Disks& disks, const ring::Ring& ring) {
  std::map<double, const Disk*> by_weight;  // the slowest of each weight
  for (const auto& [id, disk] : disks) {
    if (ring.find_device(id) == nullptr || typical_iops(&disk) == 0) continue;
    const Disk*& slowest = by_weight[ring.devices[id]->weight];
    if (slowest == nullptr || typical_iops(&disk) < typical_iops(slowest)) slowest = &disk;
  }
  for (auto& [id, disk] : disks) {
    if (by_weight.empty() || ring.find_device(id) == nullptr || typical_iops(&disk) > 0) continue;
    const double weight = ring.devices[id]->weight;
    const Disk& like = *std::ranges::min_element(by_weight, {}, [&](const auto& entry) {
                          return std::abs(entry.first - weight);
                        })->second;
    for (const auto figure : kSpeeds) disk.*figure = like.*figure;
    disk.class_name = like.class_name;
  }
}

double gain_within_noise(const Disks& disks) {
  double most = 0;
  for (const auto& [id, disk] : disks) most = std::max(most, disk.uncertainty);
  return kStandardErrors * most;
}

}  // namespace bacos::planner
