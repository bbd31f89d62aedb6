#include "planner/inventory/catalogue.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/csv.h"
#include "base/text.h"
#include "planner/inventory/device_list.h"

namespace bacos::planner {
namespace {

constexpr double kMostBays = 100;
constexpr double kHighestPrice = 1e12;

enum class PartKind : std::uint8_t { kDisk, kProxy, kServer };

// By its first telling word, so that "NVMe SSD" is a disk and "proxy server" a proxy.
PartKind kind_in_row(const CsvTable& table, std::size_t row) {
  const std::string& kind = table.text(row, table.column("kind"));
  for (const std::string& word : heading_words(to_lower(kind))) {
    const auto is_one_of = [&](std::string_view words) {
      return std::ranges::count(split(words, ' '), word) > 0;
    };
    if (is_one_of("disk disks drive hdd ssd nvme sata sas flash")) return PartKind::kDisk;
    if (is_one_of("proxy proxies")) return PartKind::kProxy;
    if (is_one_of("server servers node chassis")) return PartKind::kServer;
  }
  throw table.error(row, fmt::format("the kind \"{}\" is not disk, proxy or server", kind));
}

void add_offer(PartCatalogue& catalogue, const CsvTable& table, std::size_t row) {
  const std::string& name = table.text(row, table.column("name"));
  const PartKind kind = kind_in_row(table, row);
  if (name.empty()) throw table.error(row, "every part needs a name");
  const double price = table.money(row, table.column("price"));
  if (price < 0 || price > kHighestPrice)
    throw table.error(row, fmt::format("price cannot be {:g}", price));
  if (kind == PartKind::kDisk) {
    DiskOffer offer{name, price, disk_in_row(table, row), figure_in_row(table, row, "mttf_hours")};
    if (offer.disk.capacity_bytes == 0) throw table.error(row, "a disk needs capacity_gb");
    offer.disk.class_name = offer.disk.model = name;
    offer.disk.used_bytes = 0;
    catalogue.disks.push_back(offer);
  } else if (kind == PartKind::kProxy) {
    const std::optional<double> rate = figure_in_row(table, row, "requests_per_second");
    if (!rate) {
      catalogue.warnings.push_back(table.remark(
          row, name + " has no requests_per_second, so one is taken to serve any load"));
    }
    catalogue.proxies.push_back({name, price, rate.value_or(0)});
  } else {
    const std::optional<double> listed = figure_in_row(table, row, "bays");
    const double bays = listed.value_or(ServerOffer().bays);
    if (bays < 1 || bays > kMostBays || bays != std::floor(bays))
      throw table.error(row, "bays must be a whole number from 1 to 100");
    if (!listed) {
      catalogue.warnings.push_back(
          table.remark(row, fmt::format("{} has no bays, so it is taken to have {}", name, bays)));
    }
    catalogue.servers.push_back({name, price, static_cast<int>(bays)});
  }
}

}  // namespace

PartCatalogue parse_catalogue(std::string_view bytes, const std::string& source) {
  const CsvTable table = CsvTable::with_columns(
      bytes, source,
      with_disk_columns(
          {{.names = "name|model|part|item|product", .required = true, .is_text = true},
           {"kind|type|category", true},
           {"price|unit_price|cost|unit_cost", true},
           {"bays|slots|drive_bays|disk_bays"},
           {.names = kRequestRateColumn, .least_likely = 20},
           {.names = "mttf_hours|mtbf_hours", .least_likely = 1000}}));
  PartCatalogue catalogue{.currency = table.currency(table.column("price")),
                          .warnings = table.warnings()};
  std::set<std::string> names;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    add_offer(catalogue, table, row);
    const std::string& name = table.text(row, table.column("name"));
    if (!names.insert(name).second) throw table.error(row, name + " is listed twice");
    if (std::max({catalogue.disks.size(), catalogue.proxies.size(), catalogue.servers.size()}) >
        kMaxOffersOfAKind) {
      throw table.error(
          row, fmt::format("at most {} parts of a kind can be compared", kMaxOffersOfAKind));
    }
  }
  if (catalogue.disks.empty()) throw InputError(source + ": there is no part of kind disk");
  std::ranges::sort(catalogue.disks, {}, &DiskOffer::name);
  std::ranges::sort(catalogue.proxies, {}, &ProxyOffer::name);
  std::ranges::sort(catalogue.servers, {}, &ServerOffer::name);
  return catalogue;
}

}  // namespace bacos::planner
