#include "planner/advice/design_assembly.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "ring/edit.h"

namespace bacos::planner {

void add_disk(ring::Builder& builder, Disks& disks, ring::Device place, const Disk& disk,
              double weight_per_byte) {
  place.device = fmt::format("bought-{}", disks.size());
  place.weight = disk.capacity_bytes * weight_per_byte;
  disks[ring::add_device(builder, place)] = disk;
}

Design with_proxies(Storage& storage, const ProxyOffer& offer, int bought, int owned) {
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
  if (!storage.predictions.contains(seconds)) {
    storage.predictions[seconds] =
        predict(storage.plan.target, conditions, storage.plan.read_weights);
  }
  const Prediction& prediction = storage.predictions.at(seconds);
  design.response_seconds = prediction.response_seconds;
  design.requests_per_second = prediction.requests_per_second * storage.scale;
  if (is_overloaded(prediction, conditions.workload))
    design.overload = conditions.workload.requests_per_second / prediction.requests_per_second;
  design.bottleneck = prediction.bottleneck.resource;
  design.downtime_hours =
      kHoursPerYear *
      either_down(proxy_unavailability(owned + bought, storage.times), storage.unavailability);
  return design;
}

void take_failure_rates(Storage& storage, const Stock& stock) {
  Part& part = *std::ranges::find(storage.times, std::string("disk"), &Part::name);
  double disks = 0;
  double failures_per_hour = 0;
  for (const auto& [offer, count] : stock) {
    disks += count;
    failures_per_hour += count / offer->mttf_hours.value_or(part.mttf_hours);
  }
  if (disks > 0) part.mttf_hours = disks / failures_per_hour;
}

void plan_storage(Storage& storage, const ring::Builder& builder, PlanRequest request) {
  storage.conditions = request.conditions;
  request.conditions.calibration.proxy_seconds_per_request = 0;
  storage.plan = make_plan(builder, request);
  storage.unavailability = storage_unavailability(
      storage.plan.target, request.conditions.policy.disks_per_read(), storage.times, request.stop);
}

Service service_of_offer(const DiskOffer& offer, int replicas, Conditions conditions) {
  ring::Builder builder = ring::create_builder(0, replicas, 1);
  conditions.disks.clear();
  conditions.read_heat.clear();
  for (int row = 0; row < replicas; ++row) {
    add_disk(builder, conditions.disks, {.ip = "127.0.0.1", .port = 6200}, offer.disk, 1e-9);
    builder.table.emplace_back().resize(1, static_cast<DeviceId>(row));
  }
  return services_of(builder, conditions).front();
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

}  // namespace bacos::planner
