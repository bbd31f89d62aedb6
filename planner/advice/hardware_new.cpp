// new_designs(): clusters of equal servers.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "planner/advice/design_assembly.h"
#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::planner {
namespace {

constexpr double kMostServers = 10'000;
constexpr double kPartitionsPerDisk = 64;

std::vector<Stock> stocks_for(const PartCatalogue& catalogue, int bays) {
  std::set<int> totals = {1, 2, (bays + 1) / 2, bays};
  std::erase_if(totals, [&](int total) { return total > bays; });
  std::vector<Stock> stocks;
  for (const int total : totals) {
    for (const DiskOffer& bulk : catalogue.disks) {
      stocks.push_back({{&bulk, total}});
      for (const DiskOffer& fast : catalogue.disks) {
        if (total == 1 || fast.disk.read_iops <= bulk.disk.read_iops) continue;
        for (const int count : std::set{1, (total + 2) / 3})
          stocks.push_back({{&bulk, total - count}, {&fast, count}});
      }
    }
  }
  return stocks;
}

double capacity_of(const Stock& stock) {
  double bytes = 0;
  for (const auto& [offer, count] : stock) bytes += offer->disk.capacity_bytes * count;
  return bytes;
}

// Equal servers are equally loaded, so one server a replica stands for them all.
void plan_slice(Storage& storage, const Stock& stock, int replicas, double fill,
                PlanRequest request) {
  int disks = 0;
  for (const auto& [offer, count] : stock) disks += count;
  const auto part_power = static_cast<int>(std::ceil(std::log2(kPartitionsPerDisk * disks)));
  ring::Builder builder = ring::create_builder(part_power, replicas, 1);
  request.conditions.disks.clear();
  for (const auto& [offer, count] : stock) {
    Disk disk = offer->disk;
    disk.used_bytes = fill * disk.capacity_bytes;
    for (int index = 0; index < count * replicas; ++index) {
      const int server = index % replicas + 1;
      add_disk(builder, request.conditions.disks,
               {.zone = server, .ip = fmt::format("127.0.0.{}", server), .port = 6200}, disk, 1e-9);
    }
  }
  take_failure_rates(storage, stock);
  ring::rebalance(builder, {});
  request.conditions.workload.clients /= storage.scale;
  request.conditions.calibration.network_bytes_per_second /= storage.scale;
  plan_storage(storage, builder, request);
}

// From too few proxies for the storage to a spare more than enough.
void add_with_proxies(std::vector<Design>& designs, const Storage& storage,
                      const PartCatalogue& catalogue) {
  const double rate = storage.plan.after.prediction.requests_per_second * storage.scale;
  for (const ProxyOffer& offer : catalogue.proxies) {
    const double enough =
        offer.requests_per_second > 0 ? std::ceil(rate / offer.requests_per_second) : 1;
    const int needed = static_cast<int>(std::min(enough, kMostServers));
    for (const int count : std::set{1, 2, 3, needed, needed + 1})
      designs.push_back(with_proxies(storage, offer, count, 0));
  }
}

}  // namespace

std::vector<Design> new_designs(const PartCatalogue& catalogue, const PlanRequest& request,
                                int replicas, double data_bytes, const Goals& goals) {
  const double stored = data_bytes * replicas / request.conditions.policy.disks_per_read();
  std::vector<Design> designs;
  for (const ServerOffer& server : catalogue.servers) {
    for (const Stock& stock : stocks_for(catalogue, server.bays)) {
      const double fewest = std::max<double>(
          replicas, std::ceil(stored / request.limits.max_fill / capacity_of(stock)));
      for (const double servers : {fewest, 2 * fewest}) {
        if (servers > kMostServers) continue;
        Storage storage{.design = bill_for(server, stock, static_cast<int>(servers)),
                        .scale = servers / replicas};
        if (over_budget(storage.design, goals)) continue;
        plan_slice(storage, stock, replicas, stored / servers / capacity_of(stock), request);
        add_with_proxies(designs, storage, catalogue);
      }
    }
  }
  return designs;
}

}  // namespace bacos::planner
