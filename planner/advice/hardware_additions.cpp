// additions(): more disks, servers or proxies for today's cluster.
#include <fmt/core.h>

#include "planner/advice/design_assembly.h"

namespace bacos::planner {
namespace {

constexpr int kMostExtraProxies = 2;

// Adds disks to today's cluster. Holds references to its arguments.
class Extender {
 public:
  Extender(const PartCatalogue& catalogue, const ring::Builder& builder, const PlanRequest& request,
           int proxies, const Goals& goals)
      : catalogue_(catalogue),
        builder_(builder),
        request_(request),
        proxies_(proxies),
        goals_(goals) {
    double weight = 0;
    double bytes = 0;
    for (const auto& [id, disk] : request.conditions.disks) {
      const ring::Device* device = builder.find_device(id);
      if (device == nullptr || device->weight == 0) continue;
      servers_.try_emplace(device->ip, *device);
      zones_.try_emplace({device->region, device->zone}, *device);
      weight += device->weight;
      bytes += disk.capacity_bytes;
    }
    weight_per_byte_ = bytes > 0 ? weight / bytes : 1e-9;
  }

  std::vector<Design> designs() {
    consider({.description = "today's disks"}, {}, {}, 0);
    std::vector<ring::Device> old_places;
    std::vector<ring::Device> new_places;
    old_places.reserve(servers_.size());
    for (const auto& [address, device] : servers_) old_places.push_back(device);
    for (auto [zone, device] : zones_) {
      device.ip = device.replication_ip = fmt::format("bought-{}", new_places.size());
      new_places.push_back(device);
    }
    for (const DiskOffer& offer : catalogue_.disks) {
      for (const int count : {1, 2}) {
        Design design{.description = fmt::format("add {} x {} to each of {} servers", count,
                                                 offer.name, old_places.size())};
        buy(design, offer, count * static_cast<int>(old_places.size()));
        consider(design, old_places, offer, count);
      }
      for (const ServerOffer& server : catalogue_.servers) {
        Design design =
            bill_for(server, {{&offer, server.bays}}, static_cast<int>(new_places.size()));
        design.description = "add " + design.description;
        consider(design, new_places, offer, server.bays);
      }
    }
    return designs_;
  }

 private:
  void consider(const Design& bill, const std::vector<ring::Device>& places, const DiskOffer& offer,
                int each) {
    if (over_budget(bill, goals_)) return;
    ring::Builder builder = builder_;
    PlanRequest request = request_;
    for (const ring::Device& place : places) {
      for (int added = 0; added < each; ++added)
        add_disk(builder, request.conditions.disks, place, offer.disk, weight_per_byte_);
    }
    Storage storage{.design = bill};
    const DiskOffer owned;
    take_failure_rates(storage, {{&owned, static_cast<int>(request_.conditions.disks.size())},
                                 {&offer, each * static_cast<int>(places.size())}});
    plan_storage(storage, builder, request);
    designs_.push_back(with_proxies(storage, {}, 0, proxies_));
    for (const ProxyOffer& proxy : catalogue_.proxies) {
      for (int bought = 1; bought <= kMostExtraProxies; ++bought)
        designs_.push_back(with_proxies(storage, proxy, bought, proxies_));
    }
  }

  const PartCatalogue& catalogue_;
  const ring::Builder& builder_;
  const PlanRequest& request_;
  int proxies_;
  const Goals& goals_;
  std::map<std::string, ring::Device> servers_;  // a device of each
  std::map<std::pair<std::int64_t, std::int64_t>, ring::Device> zones_;
  double weight_per_byte_ = 0;
  std::vector<Design> designs_;
};

}  // namespace

std::vector<Design> additions(const PartCatalogue& catalogue, const ring::Builder& builder,
                              const PlanRequest& request, int proxies, const Goals& goals) {
  return Extender(catalogue, builder, request, proxies, goals).designs();
}

}  // namespace bacos::planner
