// The operator's questions, answered from a snapshot on threads of their own.
#include <fmt/core.h>

#include <algorithm>
#include <climits>

#include "api/documents/advice_documents.h"
#include "api/documents/hardware_document.h"
#include "api/documents/planner_documents.h"
#include "api/documents/profile_document.h"
#include "api/server/endpoint.h"
#include "base/error.h"
#include "base/json.h"
#include "planner/advice/failure_changes.h"

namespace bacos::api {
namespace {

using daemon::AdviceBasis;
using Answer = Json (*)(const AdviceBasis&, const net::Request&, double now_s);

// Hardware advice plans many rings and the rest none, so the rest do not wait behind it.
constexpr net::Lane kQuestionLane = {.threads = 2, .max_waiting = 16, .ends_with_client = true};
constexpr net::Lane kHardwareLane = {.threads = 1, .max_waiting = 2, .ends_with_client = true};

const daemon::PolicyView& asked_policy(const daemon::Snapshot& snapshot,
                                       const net::Request& request) {
  const std::optional<double> index = query_number(request, "policy", 0, INT_MAX);
  auto policy = std::ranges::find_if(snapshot.policies, [&](const daemon::PolicyView& view) {
    return index ? view.ring.policy == *index : view.is_default;
  });
  if (policy == snapshot.policies.end() && !index) policy = snapshot.policies.begin();
  if (policy == snapshot.policies.end() && index && snapshot.cycles > 0)
    throw net::HttpError(404, fmt::format("this daemon does not balance policy {:g}", *index));
  if (policy == snapshot.policies.end() || !policy->advice_basis)
    throw Refusal("the daemon has not looked at the cluster yet");
  return *policy;
}

void require_model(const AdviceBasis& basis) {
  if (!basis.why_no_model.empty()) throw Refusal(basis.why_no_model);
}

void require_traffic(const AdviceBasis& basis) {
  if (basis.phases.empty()) throw Refusal("no traffic has been reported yet");
}

Json answer_profile(const AdviceBasis& basis, const net::Request& /*request*/, double /*now_s*/) {
  require_traffic(basis);
  return profile_document(basis.profile);
}

Json answer_headroom(const AdviceBasis& basis, const net::Request& request, double now_s) {
  HeadroomQuestion question{basis.conditions, basis.phases, basis.limits, basis.expectations,
                            now_s};
  if (const auto goal_ms = query_number(request, "goal_ms", 0.001, 1e6))
    question.expectations.response_goal_seconds = *goal_ms / 1000;
  require_model(basis);
  require_traffic(basis);
  return headroom_document(*basis.builder, question, request.stop);
}

Json answer_availability(const AdviceBasis& basis, const net::Request& request, double /*now_s*/) {
  const std::string disk = request.query_value("disk").value_or("hdd");
  if (disk != "hdd" && disk != "ssd") throw InputError("disk must be hdd or ssd");
  AvailabilityQuestion question{
      .proxies =
          static_cast<int>(query_number(request, "proxies", 1, 1000).value_or(basis.proxies)),
      .times = planner::stock_failure_times(disk == "ssd" ? planner::DiskKind::kSsd
                                                          : planner::DiskKind::kHardDisk)};
  if (const auto needed = query_number(request, "needed", 1, 1000))
    question.needed = static_cast<int>(*needed);
  if (const auto times = request.query_value("times"))
    question.times =
        planner::parse_failure_times(*times, "times", question.times, &question.warnings);
  if (const auto changes = request.query_value("mttf"))
    planner::change_times(question.times, &planner::Part::mttf_hours, *changes);
  if (const auto changes = request.query_value("mttr"))
    planner::change_times(question.times, &planner::Part::mttr_hours, *changes);
  return availability_document(*basis.builder, basis.conditions.policy, question, request.stop);
}

Json answer_write_time(const AdviceBasis& basis, const net::Request& request, double /*now_s*/) {
  WriteTimeQuestion question;
  for (const std::optional<ring::Device>& device : basis.builder->devices) {
    if (device && device->weight > 0) ++question.receivers;
  }
  for (const WriteTimeFigure& figure : write_time_figures()) {
    if (const auto value = query_number(request, figure.name, figure.least, figure.most))
      question.*figure.value = *value;
  }
  return write_time_document(question);
}

std::optional<double> body_number(const Json& body, const char* key, double least, double most) {
  if (!body.contains(key)) return std::nullopt;
  if (!body[key].is_number() || body[key] < least || body[key] > most)
    throw InputError(fmt::format("{} must be a number from {} to {}", key, least, most));
  return body[key].get<double>();
}

planner::Workload workload_to_buy_for(const AdviceBasis& basis, const Json& body) {
  const std::optional<double> clients = body_number(body, "clients", 1, 1e7);
  const std::optional<double> reads = body_number(body, "reads", 0, 100);
  if (!clients || !reads) require_traffic(basis);
  planner::Workload workload =
      basis.phases.empty() ? planner::Workload() : planner::busiest_workload(basis.phases);
  if (clients) {
    workload.clients = *clients;
    workload.think_seconds = 0;
    workload.requests_per_second = 0;
  }
  if (reads) workload.read_share = *reads / 100;
  return workload;
}

Json answer_hardware(const AdviceBasis& basis, const net::Request& request, double /*now_s*/) {
  const Json body = parse_body(request, "HardwareRequest");
  if (!body.value("catalogue", Json()).is_string())
    throw InputError("catalogue must be the text of a table of parts");
  HardwareQuestion question{
      .catalogue = planner::parse_catalogue(body["catalogue"].get<std::string>(), "catalogue"),
      .request = {.conditions = basis.conditions, .limits = basis.limits, .stop = request.stop},
      .goals = {.budget = body_number(body, "budget", 0, 1e15),
                .downtime_hours = body_number(body, "goal_downtime_hours", 0, 1e4)},
      .data_gb = body_number(body, "data_gb", 0, 1e10),
      .replicas = static_cast<int>(basis.builder->replicas),
      .proxies = basis.proxies};
  if (const auto goal_ms = body_number(body, "goal_ms", 0.001, 1e6))
    question.goals.response_seconds = *goal_ms / 1000;
  if (const auto bays = body_number(body, "free_bays", 0, 100))
    question.goals.free_bays = static_cast<int>(*bays);
  question.request.conditions.workload = workload_to_buy_for(basis, body);
  question.request.conditions.read_heat.clear();  // a new cluster has other partitions
  require_model(basis);
  return hardware_document(basis.builder.get(), question);
}

net::Handler answering(const daemon::Service& service, Answer answer) {
  return [&service, answer](const net::Request& request) {
    const std::shared_ptr<const daemon::Snapshot> snapshot = service.snapshot();
    return net::json_response(
        answer(*asked_policy(*snapshot, request).advice_basis, request, snapshot->time_s));
  };
}

}  // namespace

std::vector<Endpoint> advice_endpoints(const daemon::Service& service) {
  const auto route = [&](const char* method, const char* pattern, Answer answer,
                         const net::Lane* lane = &kQuestionLane) {
    return net::Route{.method = method,
                      .pattern = pattern,
                      .role = net::Role::kViewer,
                      .handler = answering(service, answer),
                      .blocking = true,
                      .lane = lane};
  };
  std::vector<std::string> write_time_parameters = {"policy"};
  for (const WriteTimeFigure& figure : write_time_figures())
    write_time_parameters.emplace_back(figure.name);
  const auto timings = [&service](const net::Request& request) {
    return net::json_response(
        timings_document(asked_policy(*service.snapshot(), request).step_history));
  };
  return {
      {"timings",
       "The steps from which durations are estimated",
       {.method = "GET", .pattern = "/v1/timings", .role = net::Role::kViewer, .handler = timings},
       "Timings",
       {"policy"}},
      {"profile",
       "The workload's phases, daily cycle and hot items",
       route("GET", "/v1/profile", answer_profile),
       "Profile",
       {"policy"}},
      {"advise_headroom",
       "How much room is left, and what runs out first",
       route("GET", "/v1/advice/headroom", answer_headroom),
       "Headroom",
       {"policy", "goal_ms"}},
      {"advise_availability",
       "Expected downtime, and the parts that cause it",
       route("GET", "/v1/advice/availability", answer_availability),
       "Availability",
       {"policy", "proxies", "needed", "disk", "times", "mttf", "mttr"}},
      {"advise_write_time", "How long a bulk write takes",
       route("GET", "/v1/advice/write-time", answer_write_time), "WriteTime",
       write_time_parameters},
      {"advise_hardware",
       "What to buy, and why; it changes nothing",
       route("POST", "/v1/advice/hardware", answer_hardware, &kHardwareLane),
       "Hardware",
       {"policy"},
       "HardwareRequest"}};
}

}  // namespace bacos::api
