#include "planner/rules/safety.h"

#include <algorithm>
#include <cmath>

#include "ring/metrics.h"

namespace bacos::planner {
namespace {

// A disk with less than this share of the usual bytes per replica still awaits some of its data.
constexpr double kStillReceiving = 0.75;

double median_density(const std::map<DeviceId, double>& densities) {
  std::vector<double> sorted;
  sorted.reserve(densities.size());
  for (const auto& [id, density] : densities) sorted.push_back(density);
  std::ranges::sort(sorted);
  return sorted[sorted.size() / 2];
}

}  // namespace

Counts counts_of(const ring::Ring& ring) {
  const std::vector<std::size_t> counts = ring::replica_counts(ring);
  return {counts.begin(), counts.end()};
}

bool Replicas::contains(DeviceId device) const {
  return std::find(begin(), end(), device) != end();
}

DomainRules::DomainRules(const ring::Devices& devices, double replicas,
                         const std::set<DeviceId>& dead)
    : domains_(devices), dead_(devices.size()) {
  for (const double allowed : domains_.allowed_replicas(replicas)) {
    allowed_.push_back(static_cast<int>(std::ceil(allowed)));
  }
  for (const DeviceId device : dead) {
    if (device < dead_.size()) dead_[device] = true;
  }
}

int DomainRules::others_in(const Replicas& replicas, std::size_t row, ring::Level level,
                           ring::TierId tier) const {
  int count = 0;
  for (std::size_t other = 0; other < replicas.size(); ++other) {
    const DeviceId device = replicas[other];
    if (other != row && domains_.tier_of(device, level) == tier && !dead_[device]) ++count;
  }
  return count;
}

MoveEffect DomainRules::effect_at(const Replicas& replicas, std::size_t row, ring::Level level,
                                  ring::TierId tier) const {
  const ring::TierId source = domains_.tier_of(replicas[row], level);
  if (source == tier) return {};
  const int staying = others_in(replicas, row, level, source);
  const int waiting = others_in(replicas, row, level, tier);
  return {.lost = staying == 0 && waiting > 0 ? 1 : 0,
          .gained = staying > 0 && waiting == 0 ? 1 : 0,
          .crowded = waiting >= allowed_[tier] && staying < allowed_[source] ? 1 : 0};
}

MoveEffect DomainRules::effect(const Replicas& replicas, std::size_t row, DeviceId device) const {
  MoveEffect total;
  for (const ring::Level level : kSharedLevels) {
    const MoveEffect here = effect_at(replicas, row, level, domains_.tier_of(device, level));
    total.lost += here.lost;
    total.gained += here.gained;
    total.crowded += here.crowded;
  }
  return total;
}

bool DomainRules::is_stacked(const Replicas& replicas, std::size_t row) const {
  return std::ranges::any_of(kSharedLevels, [&](ring::Level level) {
    const ring::TierId tier = domains_.tier_of(replicas[row], level);
    return others_in(replicas, row, level, tier) >= allowed_[tier];
  });
}

Evenness::Evenness(const DomainRules& rules, const Counts& counts, std::size_t partitions)
    : rules_(&rules),
      partitions_(static_cast<std::int64_t>(partitions)),
      held_(rules.domains().tiers().size()) {
  for (std::size_t id = 0; id < counts.size(); ++id) {
    if (counts[id] == 0) continue;
    for (const ring::TierId tier : rules.domains().path(id)) held_[tier] += counts[id];
  }
}

bool Evenness::stays_within_means(const Replicas& replicas, std::size_t row, ring::Level level,
                                  ring::TierId tier, int change) const {
  const ring::TierId source = rules_->domains().tier_of(replicas[row], level);
  if (source == tier) return true;
  const std::int64_t staying = rules_->others_in(replicas, row, level, source);
  const std::int64_t waiting = rules_->others_in(replicas, row, level, tier);
  return (staying + 1) * partitions_ > held_[source] - change &&
         waiting * partitions_ < held_[tier] + change;
}

bool Evenness::kept_at(const Replicas& replicas, std::size_t row, ring::Level level,
                       ring::TierId tier) const {
  return stays_within_means(replicas, row, level, tier, 1);
}

bool Evenness::kept(const Replicas& replicas, std::size_t row, DeviceId device) const {
  return std::ranges::all_of(kSharedLevels, [&](ring::Level level) {
    return kept_at(replicas, row, level, rules_->domains().tier_of(device, level));
  });
}

bool Evenness::kept_in_trade(const Replicas& replicas, std::size_t row, DeviceId device) const {
  return std::ranges::all_of(kSharedLevels, [&](ring::Level level) {
    return stays_within_means(replicas, row, level, rules_->domains().tier_of(device, level), 0);
  });
}

void Evenness::record(DeviceId from, DeviceId to) {
  for (const ring::TierId tier : rules_->domains().path(from)) --held_[tier];
  for (const ring::TierId tier : rules_->domains().path(to)) ++held_[tier];
}

Space::Space(const ring::Ring& ring, const Disks& disks, const std::set<DeviceId>& dead)
    : counts_(counts_of(ring)), capacity_bytes_(counts_.size()), used_bytes_(counts_.size()) {
  std::map<DeviceId, double> densities;  // bytes per replica, of the disks that report
  for (const auto& [id, disk] : disks) {
    if (ring.find_device(id) == nullptr || dead.contains(id)) continue;
    if (disk.takes_no_data) closed_.insert(id);
    capacity_bytes_[id] = disk.capacity_bytes;
    used_bytes_[id] = disk.used_bytes;
    if (!disk.used_bytes || counts_[id] == 0) continue;
    densities[id] =
        std::max(0.0, *disk.used_bytes - disk.other_bytes) / static_cast<double>(counts_[id]);
  }
  if (densities.empty()) return;
  const double usual = median_density(densities);
  double bytes = 0;
  double replicas = 0;
  for (const auto& [id, disk] : disks) {
    if (ring.find_device(id) == nullptr) continue;
    const auto count = static_cast<double>(counts_[id]);
    const auto density = densities.find(id);
    if (density != densities.end() && density->second >= kStillReceiving * usual) {
      bytes += density->second * count;
      replicas += count;
    } else if (count > 0 || !used_bytes_[id]) {
      used_bytes_[id] = disk.other_bytes + count * usual;
    }
  }
  replica_bytes_ = bytes / replicas;
}

std::int64_t Space::room(DeviceId device, double max_fill) const {
  if (closed_.contains(device)) return 0;
  const std::optional<double>& used = used_bytes_[device];
  if (!used || capacity_bytes_[device] <= 0) return kNoLimit;
  const double free_bytes = max_fill * capacity_bytes_[device] - *used;
  if (free_bytes <= 0) return 0;
  const double each = replica_bytes_.value_or(0);
  if (free_bytes >= each * static_cast<double>(kNoLimit)) return kNoLimit;
  return static_cast<std::int64_t>(free_bytes / each);
}

std::optional<double> Space::used_bytes(DeviceId device, std::int64_t replicas_held) const {
  const std::optional<double>& used = used_bytes_[device];
  if (!used) return std::nullopt;
  const auto arrived = static_cast<double>(replicas_held - counts_[device]);
  return std::max(0.0, *used + arrived * replica_bytes_.value_or(0));
}

std::optional<double> Space::fill(DeviceId device, std::int64_t replicas_held) const {
  const std::optional<double> used = used_bytes(device, replicas_held);
  if (!used || capacity_bytes_[device] <= 0) return std::nullopt;
  return *used / capacity_bytes_[device];
}

Disks Space::filled_to(Disks disks, const Counts& counts) const {
  for (auto& [id, disk] : disks) {
    if (id < counts_.size() && used_bytes_[id]) disk.used_bytes = used_bytes(id, counts[id]);
  }
  return disks;
}

}  // namespace bacos::planner
