#include "planner/inventory/catalogue.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/csv.h"
#include "base/text.h"
#include "planner/inventory/device_list.h"

namespace bacos::planner {
namespace {

constexpr double kMostBays = 100;
constexpr double kHighestPrice = 1e12;

void add_offer(PartCatalogue& catalogue, const CsvTable& table, std::size_t row) {
  const std::string& name = table.text(row, table.column("name"));
  const std::string kind = to_lower(table.text(row, table.column("kind")));
  if (name.empty()) throw table.error(row, "every part needs a name");
  const double price = table.money(row, table.column("price"));
  if (price < 0 || price > kHighestPrice)
    throw table.error(row, fmt::format("price cannot be {:g}", price));
  if (kind == "disk" || kind == "hdd" || kind == "ssd") {
    DiskOffer offer{name, price, disk_in_row(table, row), figure_in_row(table, row, "mttf_hours")};
    if (offer.disk.capacity_bytes == 0) throw table.error(row, "a disk needs capacity_gb");
    offer.disk.class_name = name;
    offer.disk.used_bytes = 0;
    catalogue.disks.push_back(offer);
  } else if (kind == "proxy") {
    catalogue.proxies.push_back(
        {name, price, figure_in_row(table, row, "requests_per_second").value_or(0)});
  } else if (kind == "server") {
    const double bays = figure_in_row(table, row, "bays").value_or(ServerOffer().bays);
    if (bays < 1 || bays > kMostBays) throw table.error(row, "bays must be from 1 to 100");
    catalogue.servers.push_back({name, price, static_cast<int>(bays)});
  } else {
    throw table.error(row, fmt::format("the kind \"{}\" is not disk, proxy or server", kind));
  }
}

}  // namespace

PartCatalogue parse_catalogue(std::string_view bytes, const std::string& source) {
  const CsvTable table(bytes, source, {"name", "kind", "price"});
  PartCatalogue catalogue;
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
  if (catalogue.proxies.empty()) catalogue.proxies.push_back({.name = "proxy"});
  if (catalogue.servers.empty()) catalogue.servers.emplace_back();
  std::ranges::sort(catalogue.disks, {}, &DiskOffer::name);
  std::ranges::sort(catalogue.proxies, {}, &ProxyOffer::name);
  std::ranges::sort(catalogue.servers, {}, &ServerOffer::name);
  return catalogue;
}

}  // namespace bacos::planner
