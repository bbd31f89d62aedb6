// The answers of `bacos advise`, for the command line and the REST routes alike. Pure functions,
// which throw InputError for a question that has no answer, and Cancelled once their token is set.
#pragma once

#include <optional>
#include <span>
#include <stop_token>
#include <vector>

#include "base/json_fwd.h"
#include "planner/advice/headroom.h"
#include "planner/model/availability.h"

namespace bacos::api {

struct HeadroomQuestion {
  planner::Conditions conditions;
  std::vector<planner::WorkloadPhase> phases;
  planner::Limits limits;
  planner::Expectations expectations;
  double now_s = 0;                        // Unix time, from which dates count
  std::vector<std::string> warnings = {};  // about the inputs
};
Json headroom_document(const ring::Ring& ring, const HeadroomQuestion& question,
                       const std::stop_token& stop = {});
Json headroom_summary_document(const planner::HeadroomSummary& headroom);

struct AvailabilityQuestion {
  int proxies = 1;
  std::optional<int> needed;  // nodes or replicas; by default what one read needs
  planner::FailureTimes times;
  std::vector<std::string> warnings = {};  // about the inputs
};
// Of servers with one disk each.
Json availability_document(int nodes, const AvailabilityQuestion& question);
Json availability_document(const ring::Ring& ring, const planner::Policy& policy,
                           const AvailabilityQuestion& question, const std::stop_token& stop = {});

// A measured write to the same receivers.
struct ObservedWrite {
  double senders = 0;
  double mib_per_sender = 0;
  double request_kib = 0;
  double seconds = 0;
};
struct WriteTimeQuestion {
  double senders = 0;
  double receivers = 0;
  double mib_per_sender = 0;
  double request_kib = 1024;
  double stripe_kib = 64;
  double link_gbit = 1;
  double receiver_link_gbit = 0;  // 0: as link_gbit
  double cache_mib = 200;
  double disk_mib_s = 60;
  double latency_ms = 0.2;
  double request_ms = 0.8;
  std::vector<ObservedWrite> observed;
};
// Each of its figures as an option and a query parameter.
struct WriteTimeFigure {
  const char* name;
  double WriteTimeQuestion::*value;
  double least;
  double most;
  const char* help;
};
std::span<const WriteTimeFigure> write_time_figures();
Json write_time_document(const WriteTimeQuestion& question);

}  // namespace bacos::api
