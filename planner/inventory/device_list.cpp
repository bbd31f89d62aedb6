#include "planner/inventory/device_list.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/csv.h"
#include "base/text.h"
#include "planner/matrix/training.h"
#include "planner/rules/safety.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

constexpr double kBytesPerGb = 1e9;
constexpr double kBytesPerMb = 1e6;
constexpr double kLargestFigure = 1e12;

// One spelling for each address.
std::string address_key(std::string_view text) {
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  return ring::canonical_host(text);
}

void require_all_listed(const ring::Ring& ring, const Disks& disks, const std::string& source) {
  const Counts counts = counts_of(ring);
  std::vector<std::string> missing;
  for (const auto& device : ring.devices) {
    if (device && !disks.contains(device->id) && (device->weight > 0 || counts[device->id] > 0)) {
      missing.push_back(ring::device_name(*device));
    }
  }
  if (missing.empty()) return;
  throw InputError(fmt::format(
      "{}: there is no row for {}{}", source, missing.front(),
      missing.size() > 1 ? fmt::format(" and {} more devices", missing.size() - 1) : ""));
}

// By names that tell a speed, or else by weight. Equal ranks cannot be told apart.
ClassWeights speed_ranks(const ClassWeights& totals) {
  const ClassWeights telling = {{"slow", 0},   {"hdd", 0}, {"sata", 1}, {"sas", 2},
                                {"medium", 2}, {"ssd", 3}, {"fast", 4}, {"nvme", 4}};
  ClassWeights ranks;
  for (const auto& [name, total] : totals) {
    const auto known = telling.find(to_lower(name));
    if (known == telling.end()) return totals;
    ranks[name] = known->second;
  }
  return ranks;
}

double rated_iops(const Disk& disk) {
  return (disk.read_iops + disk.write_iops) / 2;
}

}  // namespace

std::optional<double> figure_in_row(const CsvTable& table, std::size_t row,
                                    std::string_view heading, bool may_be_zero) {
  const std::optional<CsvTable::Column> column = table.find_column(heading);
  const std::optional<double> value = column ? table.optional_number(row, *column) : std::nullopt;
  if (value && (*value < (may_be_zero ? 0 : 1 / kLargestFigure) || *value > kLargestFigure)) {
    throw table.error(row, fmt::format("{} cannot be {:g}", heading, *value));
  }
  return value;
}

Disk disk_in_row(const CsvTable& table, std::size_t row) {
  const double iops = figure_in_row(table, row, "iops").value_or(0);
  Disk disk{
      .read_iops = figure_in_row(table, row, "read_iops").value_or(iops),
      .write_iops = figure_in_row(table, row, "write_iops").value_or(iops),
      .mixed_iops = figure_in_row(table, row, "mixed_iops").value_or(0),
      .read_bytes_per_second = figure_in_row(table, row, "read_mb_s").value_or(0) * kBytesPerMb,
      .write_bytes_per_second = figure_in_row(table, row, "write_mb_s").value_or(0) * kBytesPerMb,
      .capacity_bytes = figure_in_row(table, row, "capacity_gb").value_or(0) * kBytesPerGb};
  if (disk.read_iops == 0 || disk.write_iops == 0) throw table.error(row, "iops is empty");
  if (const auto used_gb = figure_in_row(table, row, "used_gb", true)) {
    disk.used_bytes = *used_gb * kBytesPerGb;
    if (disk.capacity_bytes == 0) throw table.error(row, "used_gb needs capacity_gb");
    if (disk.used_bytes > disk.capacity_bytes)
      throw table.error(row, "used_gb is more than capacity_gb");
  }
  disk.other_bytes = figure_in_row(table, row, "other_gb", true).value_or(0) * kBytesPerGb;
  disk.other_load = figure_in_row(table, row, "other_iops", true).value_or(0) / disk.read_iops;
  if (const auto column = table.find_column("class")) disk.class_name = table.text(row, *column);
  return disk;
}

DeviceList parse_device_list(std::string_view bytes, const std::string& source,
                             const ring::Ring& ring) {
  const CsvTable table(bytes, source, {"ip", "device"});
  if (!table.find_column("iops") &&
      !(table.find_column("read_iops") && table.find_column("write_iops"))) {
    throw InputError(source + ": the header has no iops column");
  }
  std::map<std::pair<std::string, std::string>, std::vector<const ring::Device*>> by_place;
  for (const auto& device : ring.devices) {
    if (device) by_place[{address_key(device->ip), device->device}].push_back(&*device);
  }
  DeviceList list;
  std::map<DeviceId, int> lines;
  std::set<std::string> strangers;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string& address = table.text(row, table.column("ip"));
    const std::string& name = table.text(row, table.column("device"));
    if (address.empty() || name.empty()) throw table.error(row, "ip and device cannot be empty");
    const Disk disk = disk_in_row(table, row);
    std::vector<const ring::Device*> matches = by_place[{address_key(address), name}];
    if (const auto port = figure_in_row(table, row, "port")) {
      std::erase_if(matches, [&](const ring::Device* device) { return device->port != *port; });
    }
    const std::string place = fmt::format("{}/{}", address, name);
    if (matches.size() > 1) {
      throw table.error(
          row, fmt::format("{} names {} devices: add a port column", place, matches.size()));
    }
    if (matches.empty()) {
      strangers.insert(place);
      continue;
    }
    const auto [earlier, is_new] = lines.emplace(matches[0]->id, table.line(row));
    if (!is_new)
      throw table.error(row, fmt::format("{} is also on line {}", place, earlier->second));
    list.disks[matches[0]->id] = disk;
  }
  require_all_listed(ring, list.disks, source);
  if (!strangers.empty()) {
    list.warnings.push_back(fmt::format("{} listed devices are not in the ring, among them {}",
                                        strangers.size(), *strangers.begin()));
  }
  return list;
}

void assign_classes(Disks& disks, const std::vector<classifier::DeviceClass>& classes) {
  for (auto& [id, disk] : disks) {
    const std::optional<std::string> name = classifier::class_of(classes, rated_iops(disk));
    if (!name) {
      throw InputError(fmt::format("device {} has {:g} IOPS, which exceeds no class's threshold",
                                   id, rated_iops(disk)));
    }
    disk.class_name = *name;
  }
}

void assign_classes_from_gaps(Disks& disks) {
  std::vector<double> speeds;
  for (const auto& [id, disk] : disks) speeds.push_back(rated_iops(disk));
  const std::vector<classifier::DeviceClass> classes = classifier::classes_from_gaps(speeds);
  for (auto& [id, disk] : disks) {
    if (disk.class_name.empty())
      disk.class_name = classifier::class_of(classes, rated_iops(disk)).value_or("");
  }
}

void assign_classes_of_matrix(Disks& disks, const Matrix& matrix) {
  ClassWeights totals;
  for (const MatrixCell& cell : matrix.cells) {
    for (const auto& [name, weight] : cell.weights) totals[name] += weight;
  }
  const ClassWeights ranks = speed_ranks(totals);
  std::vector<std::string> names;
  for (const auto& [name, total] : totals) names.push_back(name);
  std::ranges::stable_sort(names, {}, [&](const std::string& name) { return ranks.at(name); });
  const auto adopt_spelling = [&](Disks& named) {
    bool all_known = true;
    for (auto& [id, disk] : named) {
      if (totals.contains(disk.class_name)) continue;
      const auto known = std::ranges::find(names, to_lower(disk.class_name), to_lower);
      if (known != names.end()) disk.class_name = *known;
      all_known = all_known && known != names.end();
    }
    return all_known;
  };
  const bool unnamed =
      std::ranges::all_of(disks, [](const auto& disk) { return disk.second.class_name.empty(); });
  assign_classes_from_gaps(disks);
  Disks respelt = disks;
  if (adopt_spelling(respelt) || !unnamed) {
    disks = std::move(respelt);
    return;
  }
  const std::vector<std::string> found = classes_slowest_first(disks);
  if (found.size() == 1) return;
  const bool ordered = std::ranges::adjacent_find(names, {}, [&](const std::string& name) {
                         return ranks.at(name);
                       }) == names.end();
  if (found.size() != names.size() || !ordered) {
    throw InputError(
        fmt::format("cannot tell which disks are of the matrix's classes ({}): add a "
                    "class column to the device list, or give --class NAME=MIN_IOPS",
                    join(names, ", ")));
  }
  for (auto& [id, disk] : disks) {
    disk.class_name = names[std::ranges::find(found, disk.class_name) - found.begin()];
  }
}

}  // namespace bacos::planner
