#include "planner/hardware.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "base/text.h"
#include "planner/availability.h"
#include "ring/edit.h"
#include "ring/rebalance.h"

namespace bacos::planner {
namespace {

constexpr int kMostExtraProxies = 2;
constexpr double kMostServers = 10'000;
constexpr double kPartitionsPerDisk = 64;

// The disks of one server.
using Stock = std::vector<std::pair<const DiskOffer*, int>>;

// Storage as planned, awaiting its proxies.
struct Storage {
  Design design;
  Plan plan;
  Conditions conditions;
  double scale = 1;  // the real cluster over the one that was planned
  FailureTimes times = stock_failure_times(DiskKind::kHardDisk);
};

template <typename Offer>
void buy(Design& design, const Offer& offer, int count) {
  if (count == 0) return;
  design.parts[offer.name] += count;
  design.cost += offer.price * count;
}

bool over_budget(const Design& design, const Goals& goals) {
  return goals.budget && design.cost > *goals.budget;
}

void add_disk(ring::Builder& builder, Disks& disks, ring::Device place, const Disk& disk,
              double weight_per_byte) {
  place.device = fmt::format("bought-{}", builder.devices.size());
  place.weight = disk.capacity_bytes * weight_per_byte;
  disks[ring::add_device(builder, place)] = disk;
}

Design with_proxies(const Storage& storage, const ProxyOffer& offer, int bought, int owned) {
  Design design = storage.design;
  buy(design, offer, bought);
  if (bought > 0) design.description += fmt::format("; {} x {}", bought, offer.name);
  Conditions conditions = storage.conditions;
  double& seconds = conditions.calibration.proxy_seconds_per_request;
  const bool never_bind =
      (owned > 0 && seconds == 0) || (bought > 0 && offer.requests_per_second == 0);
  seconds = never_bind ? 0
                       : storage.scale /
                             ((owned > 0 ? 1 / seconds : 0) + bought * offer.requests_per_second);
  const Prediction prediction = predict(storage.plan.target, conditions, storage.plan.read_weights);
  design.response_seconds = prediction.response_seconds;
  design.requests_per_second = prediction.requests_per_second * storage.scale;
  design.bottleneck = prediction.bottleneck.resource;
  design.downtime_hours =
      kHoursPerYear *
      either_down(proxy_unavailability(owned + bought, storage.times),
                  storage_unavailability(storage.plan.target, conditions.policy.disks_per_read(),
                                         storage.times));
  return design;
}

// Proxies are chosen afterwards, so they do not limit the plan.
void plan_storage(Storage& storage, const ring::Builder& builder, PlanRequest request) {
  storage.conditions = request.conditions;
  request.conditions.calibration.proxy_seconds_per_request = 0;
  storage.plan = make_plan(builder, request);
}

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

Design bill_for(const ServerOffer& server, const Stock& stock, int servers) {
  Design design;
  buy(design, server, servers);
  std::vector<std::string> disks;
  for (const auto& [offer, count] : stock) {
    buy(design, *offer, count * servers);
    disks.push_back(fmt::format("{} x {}", count, offer->name));
  }
  design.description =
      fmt::format("{} x {}, each with {}", servers, server.name, join(disks, " and "));
  return design;
}

// Equal servers are equally loaded, so one server a replica stands for them all.
void plan_slice(Storage& storage, const Stock& stock, int replicas, double fill,
                PlanRequest request) {
  int disks = 0;
  for (const auto& [offer, count] : stock) disks += count;
  const auto part_power = static_cast<int>(std::ceil(std::log2(kPartitionsPerDisk * disks)));
  ring::Builder builder = ring::create_builder(part_power, replicas, 1);
  request.conditions.disks.clear();
  double failures_per_hour = 0;
  Part& part = *std::ranges::find(storage.times, std::string("disk"), &Part::name);
  for (const auto& [offer, count] : stock) {
    Disk disk = offer->disk;
    disk.used_bytes = fill * disk.capacity_bytes;
    failures_per_hour += count / offer->mttf_hours.value_or(part.mttf_hours) / disks;
    for (int index = 0; index < count * replicas; ++index) {
      const int server = index % replicas + 1;
      add_disk(builder, request.conditions.disks,
               {.zone = server, .ip = fmt::format("127.0.0.{}", server), .port = 6200}, disk, 1e-9);
    }
  }
  part.mttf_hours = 1 / failures_per_hour;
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
        consider(design, old_places, offer.disk, count);
      }
      for (const ServerOffer& server : catalogue_.servers) {
        Design design =
            bill_for(server, {{&offer, server.bays}}, static_cast<int>(new_places.size()));
        design.description = "add " + design.description;
        consider(design, new_places, offer.disk, server.bays);
      }
    }
    return designs_;
  }

 private:
  void consider(const Design& bill, const std::vector<ring::Device>& places, const Disk& disk,
                int each) {
    if (over_budget(bill, goals_)) return;
    ring::Builder builder = builder_;
    PlanRequest request = request_;
    for (const ring::Device& place : places) {
      for (int added = 0; added < each; ++added)
        add_disk(builder, request.conditions.disks, place, disk, weight_per_byte_);
    }
    Storage storage{.design = bill};
    plan_storage(storage, builder, request);
    designs_.push_back(with_proxies(storage, {}, 0, proxies_));
    for (const ProxyOffer& offer : catalogue_.proxies) {
      for (int bought = 1; bought <= kMostExtraProxies; ++bought)
        designs_.push_back(with_proxies(storage, offer, bought, proxies_));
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

std::array<double, 3> measures_of(const Design& design) {
  return {design.response_seconds, design.downtime_hours, design.cost};
}

bool beats(const Design& one, const Design& other) {
  // Differences in the last digits are rounding.
  const auto no_worse = [](const Design& left, const Design& right) {
    return std::ranges::equal(
        measures_of(left), measures_of(right),
        [](double ours, double theirs) { return ours <= theirs * (1 + 1e-4); });
  };
  return no_worse(one, other) && !no_worse(other, one);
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

std::vector<Design> additions(const PartCatalogue& catalogue, const ring::Builder& builder,
                              const PlanRequest& request, int proxies, const Goals& goals) {
  return Extender(catalogue, builder, request, proxies, goals).designs();
}

std::vector<Design> rank_designs(std::vector<Design> designs, const Goals& goals) {
  std::erase_if(designs, [&](const Design& design) {
    return over_budget(design, goals) ||
           design.response_seconds > goals.response_seconds.value_or(HUGE_VAL) ||
           design.downtime_hours > goals.downtime_hours.value_or(HUGE_VAL);
  });
  for (std::size_t axis = 0; axis < 3 && !designs.empty(); ++axis) {
    const auto measure = [&](const Design& design) { return measures_of(design)[axis]; };
    const double least = measure(std::ranges::min(designs, {}, measure));
    const double range = measure(std::ranges::max(designs, {}, measure)) - least;
    if (range <= 1e-4 * least) continue;
    for (Design& design : designs)
      design.distance = std::hypot(design.distance, (measure(design) - least) / range);
  }
  for (Design& design : designs) {
    design.unbeaten =
        std::ranges::none_of(designs, [&](const Design& other) { return beats(other, design); });
  }
  std::ranges::stable_sort(designs, {}, &Design::distance);
  return designs;
}

}  // namespace bacos::planner
