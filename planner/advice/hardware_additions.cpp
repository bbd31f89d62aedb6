// additions(): more disks, servers or proxies for today's cluster.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "planner/advice/design_assembly.h"
#include "planner/advice/design_search.h"

namespace bacos::planner {
namespace {

constexpr int kMostExtraProxies = 2;
constexpr std::size_t kMostGrowth = 4;  // times today's disks; past that, design a new cluster
// A plan's time grows with the ring, so a large one is planned less often.
constexpr double kPlannedReplicasInAll = 2e6;
constexpr double kFewestAdditionPlans = 3;
constexpr double kMostAdditionPlans = 10;

struct Addition {
  Design bill;
  std::vector<ring::Device> places;
  DiskOffer offer;
  int disks_in_each = 0;

  int disks() const { return disks_in_each * static_cast<int>(places.size()); }
};

// Adds disks to today's cluster. Holds references to its arguments.
class Extender {
 public:
  Extender(const PartCatalogue& catalogue, const ring::Builder& builder, const PlanRequest& request,
           int proxies, double data_bytes)
      : catalogue_(catalogue),
        builder_(builder),
        request_(request),
        proxies_(proxies),
        overhead_(builder.replicas / request.conditions.policy.disks_per_read()) {
    const std::vector<Service> services = services_of(builder, request.conditions);
    double weight = 0;
    double bytes = 0;
    for (const auto& [id, disk] : request.conditions.disks) {
      const ring::Device* device = builder.find_device(id);
      if (device == nullptr) continue;
      const double held_bytes = std::max(0.0, disk.used_bytes.value_or(0) - disk.other_bytes);
      stored_bytes_ += held_bytes;
      if (device->weight == 0) continue;
      servers_.try_emplace(device->ip, *device);
      zones_.try_emplace({device->region, device->zone}, *device);
      const bool has_size = disk.capacity_bytes > 0;
      weight += has_size ? device->weight : 0;
      bytes += disk.capacity_bytes;
      const double room_bytes =
          has_size ? std::max(0.0, room_on(disk) - disk.other_bytes) : held_bytes;
      room_bytes_ += room_bytes;
      if (services[id].measured)
        owned_.push_back({1, services[id], std::max(room_bytes, held_bytes)});
    }
    sizes_are_known_ = bytes > 0;
    if (!sizes_are_known_ && data_bytes > 0) {
      throw InputError(
          "no disk's size is known, so bacos cannot tell whether today's cluster holds the data; "
          "give the disks' capacity_gb");
    }
    weight_per_byte_ = bytes > 0 ? weight / bytes : 1e-9;
    needed_bytes_ = std::max(stored_bytes_, data_bytes * overhead_);
  }

  std::vector<Design> designs(const Goals& goals) const {
    std::vector<Design> found = plan({.bill = {.description = "today's disks"}});
    const double plans =
        std::clamp(kPlannedReplicasInAll / static_cast<double>(ring::entry_count(builder_.table)),
                   kFewestAdditionPlans, kMostAdditionPlans);
    // Each way is searched by itself, so that the answer shows both.
    for (const bool with_servers : {false, true}) {
      std::ranges::move(
          search_designs(candidates(with_servers, goals.free_bays), goals, static_cast<int>(plans)),
          std::back_inserter(found));
    }
    return found;
  }

 private:
  std::vector<DesignCandidate> candidates(bool with_servers, int free_bays) const {
    std::vector<DesignCandidate> found;
    for (const DiskOffer& offer : catalogue_.disks) {
      const Service service =
          service_of_offer(offer, static_cast<int>(builder_.replicas), request_.conditions);
      for (const Addition& addition :
           with_servers ? more_servers(offer) : more_disks(offer, free_bays)) {
        if (!holds_data(addition)) continue;
        found.push_back({addition.bill.cost, rough_peak_with(addition, service),
                         [this, addition] { return plan(addition); }});
      }
    }
    return found;
  }

  double room_on(const Disk& disk) const { return disk.capacity_bytes * request_.limits.max_fill; }
  double room_with(const Addition& addition) const {
    return room_bytes_ + addition.disks() * room_on(addition.offer.disk);
  }
  bool holds_data(const Addition& addition) const {
    return !sizes_are_known_ || room_with(addition) >= needed_bytes_;
  }

  std::vector<Addition> more_disks(const DiskOffer& offer, int free_bays) const {
    std::vector<Addition> found;
    for (int count = 1; count <= free_bays; ++count) {
      if (builder_.devices.size() + count * servers_.size() >= ring::kNoDevice) break;
      Addition& addition = found.emplace_back(Addition{.offer = offer, .disks_in_each = count});
      for (const auto& [address, device] : servers_) addition.places.push_back(device);
      addition.bill.description = fmt::format("add {} x {} to each of {}", count, offer.name,
                                              counted(servers_.size(), "server"));
      buy(addition.bill, offer, addition.disks());
    }
    return found;
  }

  std::vector<Addition> more_servers(const DiskOffer& offer) const {
    std::vector<Addition> found;
    for (const ServerOffer& server : catalogue_.servers) {
      for (std::size_t each = 1;; each += 1 + each / 4) {
        const std::size_t disks = each * zones_.size() * server.bays;
        if (disks == 0 || builder_.devices.size() + disks >= ring::kNoDevice ||
            (each > 1 && disks > kMostGrowth * owned_.size())) {
          break;
        }
        found.push_back(servers_in_every_zone(server, offer, each));
      }
    }
    return found;
  }

  Addition servers_in_every_zone(const ServerOffer& server, const DiskOffer& offer,
                                 std::size_t each) const {
    Addition addition{.offer = offer, .disks_in_each = server.bays};
    for (auto [zone, device] : zones_) {
      for (std::size_t added = 0; added < each; ++added) {
        device.ip = device.replication_ip = fmt::format("bought-{}", addition.places.size());
        addition.places.push_back(device);
      }
    }
    addition.bill =
        bill_for(server, {{&offer, server.bays}}, static_cast<int>(addition.places.size()));
    addition.bill.description = "add " + addition.bill.description;
    return addition;
  }

  double rough_peak_with(const Addition& addition, const Service& service) const {
    std::vector<EqualDisks> groups = owned_;
    groups.push_back({static_cast<double>(addition.disks()), service,
                      addition.disks() * room_on(addition.offer.disk)});
    for (EqualDisks& group : groups)
      group.room = sizes_are_known_ && stored_bytes_ > 0 ? group.room / stored_bytes_ : 1;
    return rough_peak(groups, builder_.replicas, request_);
  }

  std::vector<Design> plan(const Addition& addition) const {
    ring::Builder builder = builder_;
    PlanRequest request = request_;
    for (const ring::Device& place : addition.places) {
      for (int added = 0; added < addition.disks_in_each; ++added)
        add_disk(builder, request.conditions.disks, place, addition.offer.disk, weight_per_byte_);
    }
    Storage storage{.design = addition.bill};
    if (sizes_are_known_) storage.design.usable_bytes = room_with(addition) / overhead_;
    storage.design.holds_data = holds_data(addition);
    const DiskOffer owned;
    take_failure_rates(storage, {{&owned, static_cast<int>(request_.conditions.disks.size())},
                                 {&addition.offer, addition.disks()}});
    plan_storage(storage, builder, request);
    std::vector<Design> designs = {with_proxies(storage, {}, 0, proxies_)};
    for (const ProxyOffer& proxy : catalogue_.proxies) {
      for (int bought = 1; bought <= kMostExtraProxies; ++bought)
        designs.push_back(with_proxies(storage, proxy, bought, proxies_));
    }
    return designs;
  }

  const PartCatalogue& catalogue_;
  const ring::Builder& builder_;
  const PlanRequest& request_;
  int proxies_;
  double overhead_;                              // bytes on disk for each byte of data
  std::map<std::string, ring::Device> servers_;  // a device of each
  std::map<std::pair<std::int64_t, std::int64_t>, ring::Device> zones_;
  std::vector<EqualDisks> owned_;  // with their room in bytes
  bool sizes_are_known_ = false;   // of any disk
  double room_bytes_ = 0;
  double stored_bytes_ = 0;
  double needed_bytes_ = 0;
  double weight_per_byte_ = 0;
};

}  // namespace

std::vector<Design> additions(const PartCatalogue& catalogue, const ring::Builder& builder,
                              const PlanRequest& request, int proxies, const Goals& goals,
                              double data_bytes) {
  return Extender(catalogue, builder, request, proxies, data_bytes).designs(goals);
}

}  // namespace bacos::planner
