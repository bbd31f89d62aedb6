// new_designs(): clusters of equal servers.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/stop.h"
#include "planner/advice/design_assembly.h"
#include "planner/advice/design_search.h"
#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::planner {
namespace {

constexpr double kMostServers = 10'000;
constexpr double kMostServersOverFewest = 64;
constexpr double kStepInServers = 1.1;
constexpr double kPartitionsPerDisk = 64;
constexpr double kRoomyProxyLoad = 0.7;  // at a given rate, fuller proxies have long queues
constexpr int kMostNewPlans = 20;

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
  request.conditions.workload.requests_per_second /= storage.scale;
  request.conditions.calibration.network_bytes_per_second /= storage.scale;
  plan_storage(storage, builder, request);
}

// From too few proxies for the storage to a spare more than enough, and enough for the goal.
std::vector<Design> with_any_proxies(Storage& storage, const PartCatalogue& catalogue,
                                     const Goals& goals) {
  const Workload& workload = storage.conditions.workload;
  const double full_rate = storage.plan.after.prediction.requests_per_second * storage.scale;
  const double goal_rate =
      workload.requests_per_second > 0
          ? full_rate / kRoomyProxyLoad
          : std::min(full_rate,
                     workload.clients * storage.scale /
                         (goals.response_seconds.value_or(HUGE_VAL) + workload.think_seconds));
  std::vector<Design> designs;
  for (const ProxyOffer& offer : catalogue.proxies) {
    std::set<int> counts = {1, 2, 3};
    for (const double rate : {full_rate, goal_rate}) {
      if (offer.requests_per_second == 0 || rate == 0) continue;
      const double enough = std::min(std::ceil(rate / offer.requests_per_second), kMostServers);
      counts.insert({static_cast<int>(enough), static_cast<int>(enough) + 1});
    }
    for (const int count : counts) designs.push_back(with_proxies(storage, offer, count, 0));
  }
  return designs;
}

// Holds references to its arguments, and so do its candidates to it.
class ClusterDesigner {
 public:
  ClusterDesigner(const PartCatalogue& catalogue, const PlanRequest& request, int replicas,
                  double data_bytes, const Goals& goals)
      : catalogue_(catalogue),
        request_(request),
        goals_(goals),
        replicas_(replicas),
        overhead_(static_cast<double>(replicas) / request.conditions.policy.disks_per_read()),
        stored_bytes_(data_bytes * overhead_) {
    for (const DiskOffer& offer : catalogue.disks)
      services_[&offer] = service_of_offer(offer, replicas, request.conditions);
  }

  std::vector<DesignCandidate> candidates() const {
    std::vector<DesignCandidate> found;
    for (const ServerOffer& server : catalogue_.servers) {
      for (const Stock& stock : stocks_for(catalogue_, server.bays)) {
        throw_if_stopped(request_.stop);
        const double fewest = std::max<double>(
            replicas_, std::ceil(stored_bytes_ / request_.limits.max_fill / capacity_of(stock)));
        if (fewest > kMostServers) continue;
        const auto most = static_cast<int>(std::min(kMostServers, kMostServersOverFewest * fewest));
        for (int servers = static_cast<int>(fewest); servers <= most;
             servers = std::max(servers + 1, static_cast<int>(servers * kStepInServers))) {
          found.push_back(candidate(server, stock, servers));
        }
      }
    }
    return found;
  }

 private:
  DesignCandidate candidate(const ServerOffer& server, const Stock& stock, int servers) const {
    double price = server.price;
    std::vector<EqualDisks> groups;
    for (const auto& [offer, count] : stock) {
      price += offer->price * count;
      const double disks = static_cast<double>(count) * servers;
      const double bytes = disks * offer->disk.capacity_bytes * request_.limits.max_fill;
      groups.push_back({disks, services_.at(offer), stored_bytes_ > 0 ? bytes / stored_bytes_ : 1});
    }
    return {price * servers, rough_peak(groups, replicas_, request_),
            [this, &server, stock, servers] { return plan(server, stock, servers); }};
  }

  std::vector<Design> plan(const ServerOffer& server, const Stock& stock, int servers) const {
    Storage storage{.design = bill_for(server, stock, servers),
                    .scale = static_cast<double>(servers) / replicas_};
    const double bytes = servers * capacity_of(stock);
    storage.design.usable_bytes = bytes * request_.limits.max_fill / overhead_;
    plan_slice(storage, stock, replicas_, stored_bytes_ / bytes, request_);
    return with_any_proxies(storage, catalogue_, goals_);
  }

  const PartCatalogue& catalogue_;
  const PlanRequest& request_;
  const Goals& goals_;
  int replicas_;
  double overhead_;  // bytes on disk for each byte of data
  double stored_bytes_;
  std::map<const DiskOffer*, Service> services_;
};

}  // namespace

std::vector<Design> new_designs(const PartCatalogue& catalogue, const PlanRequest& request,
                                int replicas, double data_bytes, const Goals& goals) {
  throw_if_stopped(request.stop);
  if (catalogue.proxies.empty()) return {};
  const ClusterDesigner designer(catalogue, request, replicas, data_bytes, goals);
  return search_designs(designer.candidates(), goals, kMostNewPlans);
}

}  // namespace bacos::planner
