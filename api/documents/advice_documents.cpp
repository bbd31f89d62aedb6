#include "api/documents/advice_documents.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "api/documents/planner_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "base/units.h"
#include "planner/advice/write_time.h"
#include "planner/plan/assessment.h"

namespace bacos::api {
namespace {

using Unavailability = std::function<double(const planner::FailureTimes&)>;

constexpr std::array<WriteTimeFigure, 11> kWriteTimeFigures = {{
    {"senders", &WriteTimeQuestion::senders, 1, 1e6, "Machines that write"},
    {"receivers", &WriteTimeQuestion::receivers, 1, 1e6, "Disks that receive"},
    {"mib_per_sender", &WriteTimeQuestion::mib_per_sender, 0.001, 1e12, "What each sender writes"},
    {"request_kib", &WriteTimeQuestion::request_kib, 0.001, 1e9, "The size of a request"},
    {"stripe_kib", &WriteTimeQuestion::stripe_kib, 0.001, 1e9, "The size of a write to disk"},
    {"link_gbit", &WriteTimeQuestion::link_gbit, 0.001, 1e9, "Each machine's link"},
    {"receiver_link_gbit", &WriteTimeQuestion::receiver_link_gbit, 0.001, 1e9,
     "A receiver's link, if it differs"},
    {"cache_mib", &WriteTimeQuestion::cache_mib, 0, 1e9, "Each receiver's write cache"},
    {"disk_mib_s", &WriteTimeQuestion::disk_mib_s, 0.001, 1e9, "Each receiver's disk bandwidth"},
    {"latency_ms", &WriteTimeQuestion::latency_ms, 0, 1e9, "The disk's latency per write"},
    {"request_ms", &WriteTimeQuestion::request_ms, 0, 1e9, "A receiver's time per request"},
}};

Json date_after(double now_s, std::optional<double> days) {
  constexpr double kCenturyDays = 36'525;
  if (!days || *days > kCenturyDays) return nullptr;
  return format_utc(now_s + *days * kDaySeconds).substr(0, 10);
}

// Completes "Space ..." or "Throughput ...".
std::string outlook_text(std::optional<double> days, bool trend_is_known, double now_s) {
  if (days == 0) return "has run out";
  if (!days) return trend_is_known ? "does not run out on this trend" : "has no known trend";
  const Json date = date_after(now_s, days);
  if (date.is_null()) return "lasts over a century on this trend";
  return fmt::format("runs out on {}, in {}", date.get<std::string>(),
                     counted(static_cast<std::size_t>(std::ceil(*days)), "day"));
}

// What runs out first comes first.
std::string headroom_sentences(const planner::Headroom& headroom,
                               const HeadroomQuestion& question) {
  const planner::Growth& growth = question.expectations.growth;
  const std::string throughput =
      fmt::format("Throughput {}: {:.0f}% of the peak is used, and the limit is {}.",
                  outlook_text(headroom.days_of_throughput, growth.knows_traffic(), question.now_s),
                  100 * headroom.used, headroom.now.prediction.bottleneck.resource);
  const std::string space =
      headroom.now.fill
          ? fmt::format("Space {}: the fullest disk is {:.0f}% full, and the limit is {:.0f}%.",
                        outlook_text(headroom.days_of_space, growth.knows_data(), question.now_s),
                        100 * *headroom.now.fill, 100 * question.limits.max_fill)
          : "Space cannot be judged without the disks' sizes and use.";
  return headroom.runs_out_first == "space" ? space + " " + throughput : throughput + " " + space;
}

Json phase_headroom_document(const planner::Headroom& headroom, const planner::WorkloadPhase& phase,
                             const ring::Ring& ring, const HeadroomQuestion& question) {
  const double now_s = question.now_s;
  Json fills = Json::object();
  for (const auto& [id, fill] : headroom.fills) fills[std::to_string(id)] = fill;
  return {{"now", full_assessment_document(headroom.now)},
          {"used", headroom.used},
          {"fills", std::move(fills)},
          {"clients_within_goal", headroom.clients_within_goal},
          {"days_of_space", headroom.days_of_space},
          {"days_of_throughput", headroom.days_of_throughput},
          {"runs_out_first", headroom.runs_out_first},
          {"summary", headroom_sentences(headroom, question)},
          {"workload", workload_document(phase.workload)},
          {"weight_share", phase.weight_share},
          {"bottleneck", planner::describe(headroom.now.prediction.bottleneck, ring)},
          {"space_runs_out_on", date_after(now_s, headroom.days_of_space)},
          {"throughput_runs_out_on", date_after(now_s, headroom.days_of_throughput)}};
}

Json downtime_document(const std::string& needs, const AvailabilityQuestion& question,
                       const Unavailability& storage_down) {
  const Unavailability unavailability = [&](const planner::FailureTimes& times) {
    return planner::either_down(planner::proxy_unavailability(question.proxies, times),
                                storage_down(times));
  };
  const double down = unavailability(question.times);
  Json parts = Json::array();
  for (const planner::PartEffect& effect : planner::rank_parts(question.times, unavailability))
    parts.push_back({{"name", effect.name}, {"downtime_hours", effect.downtime_hours}});
  return {{"needs", fmt::format("1 of {} proxies and {}", question.proxies, needs)},
          {"availability", 1 - down},
          {"downtime_hours", down * planner::kHoursPerYear},
          {"parts", std::move(parts)}};
}

Json times_document(const planner::FailureTimes& times) {
  Json list = Json::array();
  for (const planner::Part& part : times) {
    list.push_back(
        {{"part", part.name}, {"mttf_hours", part.mttf_hours}, {"mttr_hours", part.mttr_hours}});
  }
  return list;
}

constexpr const char* kAvailabilityAssumptions =
    "Parts fail independently; the mains, switches and whole zones never do. A year is 8765.81 "
    "hours.";

planner::BulkWrite bulk_write_of(const WriteTimeQuestion& question, double mib_per_sender) {
  constexpr double kBytesPerGbit = 1e9 / 8;
  const double receiver_link_gbit =
      question.receiver_link_gbit > 0 ? question.receiver_link_gbit : question.link_gbit;
  return {.senders = question.senders,
          .receivers = question.receivers,
          .bytes_per_sender = mib_per_sender * kMiB,
          .request_bytes = question.request_kib * kKiB,
          .stripe_bytes = question.stripe_kib * kKiB,
          .sender_link_bytes_per_second = question.link_gbit * kBytesPerGbit,
          .receiver_link_bytes_per_second = receiver_link_gbit * kBytesPerGbit,
          .cache_bytes = question.cache_mib * kMiB,
          .disk_bytes_per_second = question.disk_mib_s * kMiB,
          .disk_latency_seconds = question.latency_ms / 1000,
          .request_seconds = question.request_ms / 1000};
}

planner::WriteTime time_to_write(const WriteTimeQuestion& question, double mib_per_sender) {
  std::vector<planner::TimedWrite> timed;
  for (const ObservedWrite& observed : question.observed) {
    WriteTimeQuestion then = question;
    then.senders = observed.senders;
    then.request_kib = observed.request_kib;
    // Requests that are not striped stay so at any size.
    then.stripe_kib = question.stripe_kib >= question.request_kib
                          ? observed.request_kib
                          : std::min(question.stripe_kib, observed.request_kib);
    timed.push_back({bulk_write_of(then, observed.mib_per_sender), observed.seconds});
  }
  return planner::write_time(
      planner::calibrate_disks(bulk_write_of(question, mib_per_sender), timed));
}

}  // namespace

Json headroom_document(const ring::Ring& ring, const HeadroomQuestion& question,
                       const std::stop_token& stop) {
  const std::vector<planner::Headroom> headrooms = planner::headroom_by_phase(
      ring, question.conditions, question.phases, question.limits, question.expectations, stop);
  Json phases = Json::array();
  for (std::size_t at = 0; at < headrooms.size(); ++at) {
    phases.push_back(phase_headroom_document(headrooms[at], question.phases[at], ring, question));
  }
  Json devices = Json::object();
  for (const auto& [id, disk] : question.conditions.disks) {
    if (const ring::Device* device = ring.find_device(id)) {
      devices[std::to_string(id)] = {{"name", device->ip + "/" + device->device},
                                     {"class", disk.class_name}};
    }
  }
  const planner::Growth& growth = question.expectations.growth;
  return {{"phases", std::move(phases)},
          {"devices", std::move(devices)},
          {"fill_limit", question.limits.max_fill},
          {"goal_seconds", question.expectations.response_goal_seconds},
          {"daily_growth", {{"data", growth.data}, {"traffic", growth.traffic}}},
          {"trend_known", {{"data", growth.knows_data()}, {"traffic", growth.knows_traffic()}}},
          {"warnings", question.warnings},
          {"assumptions",
           fmt::format(
               "Figures are the model's, for today's ring with {} reads. Growth is linear. "
               "Throughput has run out from {:.0f}% of its peak.{}",
               question.limits.read_steering ? "steered" : "shuffled",
               100 * planner::kExhaustedThroughput,
               growth.knows_data() && growth.knows_traffic()
                   ? ""
                   : " A trend is unknown, so what is used further is taken to run out first.")}};
}

Json headroom_summary_document(const planner::HeadroomSummary& headroom) {
  return {{"used", headroom.used},
          {"max_fill", headroom.fill},
          {"clients_within_goal", headroom.clients_within_goal},
          {"days_of_space", headroom.days_of_space},
          {"days_of_throughput", headroom.days_of_throughput},
          {"runs_out_first", headroom.runs_out_first}};
}

Json availability_document(int nodes, const AvailabilityQuestion& question) {
  const int needed = question.needed.value_or(1);
  if (needed > nodes) throw InputError("--needed cannot be more than --nodes");
  Json document = downtime_document(fmt::format("{} of {} nodes", needed, nodes), question,
                                    [&](const planner::FailureTimes& times) {
                                      return planner::node_unavailability(nodes, needed, times);
                                    });
  document["times"] = times_document(question.times);
  document["warnings"] = question.warnings;
  document["assumptions"] = kAvailabilityAssumptions;
  return document;
}

Json availability_document(const ring::Ring& ring, const planner::Policy& policy,
                           const AvailabilityQuestion& question, const std::stop_token& stop) {
  const auto needing = [&](int needed) {
    if (needed > ring.replicas) {
      throw InputError(
          fmt::format("{} replicas are needed, but the ring has {:g}", needed, ring.replicas));
    }
    return downtime_document(fmt::format("{} of {:g} replicas", needed, ring.replicas), question,
                             [&](const planner::FailureTimes& times) {
                               return planner::storage_unavailability(ring, needed, times, stop);
                             });
  };
  Json document = needing(question.needed.value_or(policy.disks_per_read()));
  document["writes"] = needing(planner::write_quorum(ring, policy));
  document["times"] = times_document(question.times);
  document["warnings"] = question.warnings;
  document["assumptions"] =
      std::string(kAvailabilityAssumptions) + " Handoffs, which can take a write, are not counted.";
  return document;
}

std::span<const WriteTimeFigure> write_time_figures() {
  return kWriteTimeFigures;
}

Json write_time_document(const WriteTimeQuestion& question) {
  if (question.senders == 0 || question.receivers == 0 || question.mib_per_sender == 0)
    throw InputError("give the senders, the receivers and the MiB per sender");
  Json by_amount = Json::array();
  for (const double factor : {0.25, 0.5, 1.0, 2.0, 4.0}) {
    const planner::WriteTime time = time_to_write(question, factor * question.mib_per_sender);
    by_amount.push_back({{"mib_per_sender", factor * question.mib_per_sender},
                         {"synced_seconds", time.synced_seconds},
                         {"buffered_seconds", time.buffered_seconds}});
  }
  const planner::WriteTime time = time_to_write(question, question.mib_per_sender);
  return {{"synced_seconds", time.synced_seconds},
          {"buffered_seconds", time.buffered_seconds},
          {"fits_in_cache", time.fits_in_cache},
          {"network_bytes_per_second", time.network_bytes_per_second},
          {"by_amount", std::move(by_amount)},
          {"assumptions",
           fmt::format("The {:g} receivers are equal, write {} and are otherwise idle. "
                       "The amount counts every replica.",
                       question.receivers,
                       question.observed.empty() ? fmt::format("{:.4g} MiB/s", question.disk_mib_s)
                                                 : "as in the measured writes")}};
}

}  // namespace bacos::api
