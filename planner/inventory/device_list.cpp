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

struct ListedPlace {
  std::string host;
  std::optional<double> port;
};

// From "127.0.0.1", "127.0.0.1:6200", "::1" or "[::1]:6200", with one spelling for each address.
ListedPlace place_in(std::string_view text) {
  ListedPlace place;
  const std::size_t colon = text.rfind(':');
  if (colon != std::string_view::npos && colon > 0 &&
      (text.find(':') == colon || text[colon - 1] == ']')) {
    place.port = parse_number(text.substr(colon + 1));
    if (place.port) text = text.substr(0, colon);
  }
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  place.host = ring::canonical_host(text);
  return place;
}

// The ring names a disk's folder alone: "/srv/node/sda/" and "/dev/sda" give "sda".
std::string folder_name_in(std::string_view text) {
  while (text.size() > 1 && text.ends_with('/')) text.remove_suffix(1);
  return std::string(text.substr(text.rfind('/') + 1));
}

std::string listed_name(const CsvTable& table, std::size_t row) {
  return fmt::format("ip \"{}\" with device \"{}\"", table.text(row, table.column("ip")),
                     table.text(row, table.column("device")));
}

// Holds a reference to the ring.
class DeviceFinder {
 public:
  explicit DeviceFinder(const ring::Ring& ring) {
    for (const auto& device : ring.devices) {
      if (device) by_place_[{place_in(device->ip).host, device->device}].push_back(&*device);
    }
  }

  // Null if the ring has none.
  const ring::Device* find(const CsvTable& table, std::size_t row) const {
    const std::string& address = table.text(row, table.column("ip"));
    const std::string& name = table.text(row, table.column("device"));
    if (address.empty() || name.empty()) throw table.error(row, "ip and device cannot be empty");
    ListedPlace place = place_in(address);
    if (const auto port = figure_in_row(table, row, "port")) place.port = port;
    auto found = by_place_.find({place.host, name});
    if (found == by_place_.end()) found = by_place_.find({place.host, folder_name_in(name)});
    if (found == by_place_.end()) return nullptr;
    std::vector<const ring::Device*> matches = found->second;
    std::erase_if(matches, [&](const ring::Device* device) {
      return place.port && device->port != *place.port;
    });
    if (matches.size() > 1) {
      throw table.error(row, fmt::format("{}/{} names {} devices: add a port column", address, name,
                                         matches.size()));
    }
    return matches.empty() ? nullptr : matches.front();
  }

 private:
  std::map<std::pair<std::string, std::string>, std::vector<const ring::Device*>> by_place_;
};

// `strangers` are the rows that match no device.
void require_all_listed(const ring::Ring& ring, const Disks& disks, const std::string& source,
                        const CsvTable& table, const std::vector<std::size_t>& strangers) {
  const Counts counts = counts_of(ring);
  std::vector<const ring::Device*> missing;
  for (const auto& device : ring.devices) {
    if (device && !disks.contains(device->id) && (device->weight > 0 || counts[device->id] > 0)) {
      missing.push_back(&*device);
    }
  }
  if (missing.empty()) return;
  std::string message =
      fmt::format("{}: there is no row for {}", source, ring::device_name(*missing.front()));
  if (missing.size() > 1) message += " and " + counted(missing.size() - 1, "more device");
  if (!strangers.empty()) {
    message += fmt::format(
        ". Line {} has {}, which the ring lacks; the ring's spelling is ip \"{}\" with device "
        "\"{}\"",
        table.line(strangers.front()), listed_name(table, strangers.front()), missing.front()->ip,
        missing.front()->device);
  }
  throw InputError(message);
}

// A line that ends early may lack any of its values, so that the later ones stand under the wrong
// headings. A size is not trusted then, since a wrong one could overfill the disk.
void doubt_short_row(const CsvTable& table, std::size_t row, Disk& disk,
                     std::vector<std::string>& warnings) {
  const auto is_cut_off = [&](const char* name) {
    const std::optional<CsvTable::Column> column = table.find_column(name);
    return column && !table.reaches(row, *column);
  };
  if (disk.capacity_bytes == 0 || !(is_cut_off("used_gb") || is_cut_off("used_percent"))) return;
  disk.capacity_bytes = 0;
  disk.used_bytes.reset();
  constexpr std::size_t kMostWarnings = 20;
  if (warnings.size() >= kMostWarnings) return;
  warnings.push_back(table.remark(
      row,
      "there are fewer values than headings, so this disk's size is taken as unknown; write a "
      "separator for each empty cell"));
}

std::optional<double> used_gb_in_row(const CsvTable& table, std::size_t row, double capacity_gb) {
  for (const char* name : {"used_gb", "used_percent"}) {
    const std::optional<CsvTable::Column> column = table.find_column(name);
    if (!column) continue;
    const bool is_share = table.is_percentage(row, *column);
    const std::optional<double> used =
        is_share ? table.share(row, *column, capacity_gb)
                 : table.optional_number(row, *column, capacity_gb > 0 ? capacity_gb : HUGE_VAL);
    if (!used) continue;
    if (*used < 0) throw table.error(row, fmt::format("used_gb cannot be {:g}", *used));
    if (capacity_gb == 0) throw table.error(row, "used_gb needs capacity_gb");
    if (*used > capacity_gb) throw table.error(row, "used_gb is more than capacity_gb");
    return used;
  }
  return std::nullopt;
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

std::vector<ColumnSpec> with_disk_columns(std::vector<ColumnSpec> columns) {
  constexpr double kLeastLikelyIops = 20;
  for (const char* names : {"iops", "read_iops", "write_iops", "mixed_iops"})
    columns.push_back({.names = names, .least_likely = kLeastLikelyIops});
  columns.insert(columns.end(),
                 {{.names = "capacity_gb|size_gb|total_gb", .least_likely = 10, .most_likely = 5e5},
                  {"synced_write_iops"},
                  {"read_mb_s"},
                  {"write_mb_s"}});
  return columns;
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
  if (const auto used_gb = used_gb_in_row(table, row, disk.capacity_bytes / kBytesPerGb)) {
    disk.used_bytes = std::min(*used_gb * kBytesPerGb, disk.capacity_bytes);
  }
  disk.synced_write_iops = figure_in_row(table, row, "synced_write_iops").value_or(0);
  disk.other_bytes = figure_in_row(table, row, "other_gb", true).value_or(0) * kBytesPerGb;
  disk.other_load = figure_in_row(table, row, "other_iops", true).value_or(0) / disk.read_iops;
  if (const auto column = table.find_column("class")) disk.class_name = table.text(row, *column);
  if (const auto column = table.find_column("model")) disk.model = table.text(row, *column);
  return disk;
}

DeviceList parse_device_list(std::string_view bytes, const std::string& source,
                             const ring::Ring& ring) {
  const CsvTable table = CsvTable::with_columns(
      bytes, source,
      with_disk_columns({{"ip|ip_address|address|host|hostname|server|node", true},
                         {.names = "device|device_name|disk|drive|mounted_on|mount_point",
                          .required = true,
                          .is_text = true},
                         {"port"},
                         {"used_percent|use_percent|fill_percent"},
                         {"used_gb"},
                         {"other_gb"},
                         {"other_iops"},
                         {.names = "model", .is_text = true},
                         {.names = "class", .is_text = true}}));
  if (!table.find_column("iops") &&
      !(table.find_column("read_iops") && table.find_column("write_iops"))) {
    throw InputError(source + ": the header has no iops column");
  }
  const DeviceFinder finder(ring);
  DeviceList list{.warnings = table.warnings()};
  std::map<DeviceId, int> lines;
  std::vector<std::size_t> strangers;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const ring::Device* device = finder.find(table, row);
    Disk disk = disk_in_row(table, row);
    if (device == nullptr) {
      strangers.push_back(row);
      continue;
    }
    const auto [earlier, is_new] = lines.emplace(device->id, table.line(row));
    if (!is_new) {
      throw table.error(row, fmt::format("{}/{} is also on line {}", device->ip, device->device,
                                         earlier->second));
    }
    doubt_short_row(table, row, disk, list.warnings);
    list.disks[device->id] = disk;
  }
  require_all_listed(ring, list.disks, source, table, strangers);
  if (!strangers.empty()) {
    list.warnings.push_back(table.remark(
        strangers.front(),
        fmt::format("{} is not in the ring{}", listed_name(table, strangers.front()),
                    strangers.size() > 1
                        ? ", nor are those of " + counted(strangers.size() - 1, "more row")
                        : "")));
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
