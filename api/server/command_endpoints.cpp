#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <climits>

#include "api/documents/rollout_documents.h"
#include "api/server/endpoint.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::api {
namespace {

using daemon::Verb;

constexpr double kDefaultWaitSeconds = 5;
constexpr double kMaxWaitSeconds = 60;
constexpr std::size_t kMaxReasonBytes = 1000;
constexpr std::size_t kMaxIdempotencyKeyBytes = 128;

// A command holds a thread while it waits for its job. Those that halt a rollout have their own, so
// that they never queue behind others that wait for a plan.
constexpr net::Lane kCommandLane = {.threads = 6};
constexpr net::Lane kHaltingLane = {.threads = 2};

struct CommandRoute {
  Verb verb;
  const char* name;
  const char* pattern;
  const char* body_schema;
  const char* summary;
};

constexpr std::array<CommandRoute, 17> kCommandRoutes = {{
    {Verb::kPlan, "propose", "/v1/proposals", "ProposeRequest",
     "Plan for the present workload, and leave a proposal if a move pays"},
    {Verb::kApprove, "approve", "/v1/proposals/{id}/approve", "ApproveRequest",
     "Start a proposal's rollout; a stale proposal is refused"},
    {Verb::kReject, "reject", "/v1/proposals/{id}/reject", "Note", "Discard a proposal"},
    {Verb::kRebalance, "rebalance", "/v1/rebalance", "RebalanceRequest",
     "Plan, and start the rollout at once"},
    {Verb::kPause, "pause", "/v1/rollouts/{id}/pause", "Note", "Start no further step for now"},
    {Verb::kResume, "resume", "/v1/rollouts/{id}/resume", "Note", "Continue a paused rollout"},
    {Verb::kCancel, "cancel", "/v1/rollouts/{id}/cancel", "Note",
     "End a rollout; data on its way still arrives"},
    {Verb::kRollback, "rollback", "/v1/rollouts/{id}/rollback", "RollbackRequest",
     "Start a new, gated rollout back to where this one began"},
    {Verb::kJoin, "join", "/v1/devices/join", "JoinRequest", "Ramp new or leased disks in"},
    {Verb::kDrain, "drain", "/v1/devices/drain", "LeaveRequest",
     "Empty disks until they are safe to unplug"},
    {Verb::kEvacuate, "evacuate", "/v1/devices/evacuate", "LeaveRequest",
     "Rebuild the replicas of dead disks elsewhere"},
    {Verb::kRelease, "release", "/v1/devices/release", "DevicesRequest",
     "Hand disks back to the planner"},
    {Verb::kAccept, "accept", "/v1/partitions/accept", "AcceptRequest",
     "Take disputed partitions to be whole, so that the rollout goes on"},
    {Verb::kReplace, "replace", "/v1/devices/replace", "ReplaceRequest",
     "Hand a disk's or a server's replicas to a new one, and remove it"},
    {Verb::kReviewFile, "cluster_review", "/v1/cluster/review", "ClusterFileRequest",
     "Say what a cluster file would change, and change nothing"},
    {Verb::kApplyFile, "cluster_apply", "/v1/cluster/apply", "ClusterFileRequest",
     "Make every ring match a cluster file"},
    {Verb::kForgetFile, "cluster_forget", "/v1/cluster/forget", "Note",
     "Stop following the cluster file"},
}};

double positive_number(const Json& body, const char* key) {
  const Json value = body.value(key, Json());
  if (!value.is_number() || value <= 0) {
    throw InputError(fmt::format("{} must be a number above 0", key));
  }
  return value.get<double>();
}

void read_alpha(const Json& alpha, daemon::Command& command) {
  command.automatic_alpha = alpha == "auto";
  if (command.automatic_alpha) return;
  if (!alpha.is_number() || alpha <= 0 || alpha > 1) {
    throw InputError(R"(alpha must be above 0 and at most 1, or "auto")");
  }
  command.alpha = alpha.get<double>();
}

// By its name, or by the index of its storage policy.
std::optional<swift::RingId> read_ring(const Json& body) {
  std::optional<swift::RingId> of_policy;
  if (body.contains("policy")) {
    const Json& policy = body["policy"];
    if (!policy.is_number_unsigned() || policy.get<std::uint64_t>() > INT_MAX)
      throw InputError("policy must be the index of a storage policy");
    of_policy = swift::RingId::of_policy(policy.get<int>());
  }
  if (!body.contains("ring")) return of_policy;
  const auto named =
      body["ring"].is_string() ? swift::ring_named(body["ring"].get<std::string>()) : std::nullopt;
  if (!named) throw InputError(R"(ring must be "account", "container", "object" or "object-N")");
  if (of_policy && of_policy != named) throw InputError("ring and policy name different rings");
  return named;
}

std::string read_reason(const Json& reason) {
  if (!reason.is_string() || reason.get_ref<const std::string&>().size() > kMaxReasonBytes) {
    throw InputError(fmt::format("reason must be text of at most {} bytes", kMaxReasonBytes));
  }
  return reason.get<std::string>();
}

std::vector<std::string> read_devices(const Json& devices) {
  // An empty search value would match every disk.
  const auto names_a_device = [](const Json& device) {
    return device.is_string() && !trim(device.get_ref<const std::string&>()).empty();
  };
  if (!devices.is_array() || devices.empty() ||
      !std::all_of(devices.begin(), devices.end(), names_a_device)) {
    throw InputError("devices must be a list of one or more names, none of them empty");
  }
  return devices.get<std::vector<std::string>>();
}

std::vector<std::uint32_t> read_partitions(const Json& partitions) {
  const auto is_partition = [](const Json& partition) {
    return partition.is_number_unsigned() && partition.get<std::uint64_t>() <= UINT32_MAX;
  };
  if (!partitions.is_array() || partitions.empty() ||
      !std::all_of(partitions.begin(), partitions.end(), is_partition)) {
    throw InputError("partitions must be a list of one or more partition numbers");
  }
  return partitions.get<std::vector<std::uint32_t>>();
}

bool read_flag(const Json& body, const char* key) {
  const Json flag = body.value(key, Json(false));
  if (!flag.is_boolean()) throw InputError(fmt::format("{} must be true or false", key));
  return flag.get<bool>();
}

const std::string& read_text(const Json& body, const char* key) {
  if (!body.contains(key) || !body[key].is_string() ||
      trim(body[key].get_ref<const std::string&>()).empty()) {
    throw InputError(fmt::format("{} must be text, and not empty", key));
  }
  return body[key].get_ref<const std::string&>();
}

bool takes_cluster_file(Verb verb) {
  return verb == Verb::kReviewFile || verb == Verb::kApplyFile;
}

daemon::Command parse_command(const CommandRoute& route, const net::Request& request) {
  const Json body = parse_body(request, route.body_schema);
  const std::vector<std::string> keys = schema_keys(route.body_schema);

  daemon::Command command = {.verb = route.verb, .actor = request.caller};
  command.idempotency_key = request.header("idempotency-key");
  if (command.idempotency_key.size() > kMaxIdempotencyKeyBytes ||
      std::ranges::any_of(command.idempotency_key, [](char c) { return c < ' ' || c > '~'; })) {
    throw InputError(
        fmt::format("Idempotency-Key must be at most {} bytes of ASCII", kMaxIdempotencyKeyBytes));
  }
  if (request.params.contains("id")) command.id = path_id(request);
  if (body.contains("reason")) command.reason = read_reason(body["reason"]);
  command.ring = read_ring(body);
  if (body.contains("alpha")) read_alpha(body["alpha"], command);
  if (std::ranges::count(keys, "devices") > 0) {
    command.devices = read_devices(body.value("devices", Json()));
  }
  if (route.verb == Verb::kAccept)
    command.partitions = read_partitions(body.value("partitions", Json()));
  if (route.verb == Verb::kReplace)
    command.devices = {read_text(body, "old"), read_text(body, "new")};
  if (takes_cluster_file(route.verb)) {
    command.file = daemon::cluster_file_blob(
        body.contains("name") ? read_text(body, "name") : "the cluster file",
        read_text(body, "file"));
  }
  command.force = read_flag(body, "force");
  command.removes = read_flag(body, "remove");
  command.reverts_drift = read_flag(body, "revert_drift");
  if (route.verb == Verb::kJoin || body.contains("weight"))
    command.weight = positive_number(body, "weight");
  if (body.contains("lease_expires_at")) {
    command.lease_expires_s = positive_number(body, "lease_expires_at");
  }
  return command;
}

// Waits in slices, so that the server can stop meanwhile.
std::optional<daemon::Job> await_job(const daemon::Service& service, std::int64_t id,
                                     std::chrono::milliseconds patience,
                                     const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kSlice(100);
  for (;; patience -= kSlice) {
    std::optional<daemon::Job> job = service.job(id, std::min(patience, kSlice));
    if (!job || job->finished() || patience <= kSlice || stop.stop_requested()) return job;
  }
}

net::Response run_command(daemon::Service& service, const CommandRoute& route,
                          const net::Request& request) {
  const std::chrono::duration<double> wait(
      query_number(request, "wait", 0, kMaxWaitSeconds).value_or(kDefaultWaitSeconds));
  const std::int64_t id = service.submit(parse_command(route, request));
  const std::optional<daemon::Job> job = await_job(
      service, id, std::chrono::duration_cast<std::chrono::milliseconds>(wait), request.stop);
  if (!job) throw Error(fmt::format("job {} was accepted, but its result is forgotten", id));
  const int status = job_status(*job);
  if (status >= 400) return net::problem_response(status, job->result.message);
  net::Response response = net::json_response(job_document(*job), status);
  response.headers.emplace_back("Location", fmt::format("/v1/jobs/{}", id));
  return response;
}

}  // namespace

std::vector<Endpoint> command_endpoints(daemon::Service& service) {
  std::vector<Endpoint> endpoints;
  for (const CommandRoute& command : kCommandRoutes) {
    const net::Handler handler = [&service, &command](const net::Request& request) {
      return run_command(service, command, request);
    };
    const bool halts = command.verb == Verb::kPause || command.verb == Verb::kCancel;
    endpoints.push_back({.name = command.name,
                         .summary = command.summary,
                         .route = {.method = "POST",
                                   .pattern = command.pattern,
                                   .role = net::Role::kOperator,
                                   .handler = handler,
                                   .blocking = true,
                                   .lane = halts ? &kHaltingLane : &kCommandLane},
                         .reply_schema = "Job",
                         .parameters = {"wait"},
                         .body_schema = command.body_schema});
    // JSON's escapes make a text longer.
    if (takes_cluster_file(command.verb))
      endpoints.back().route.max_body_bytes = 2 * planner::kMaxClusterFileBytes;
  }
  return endpoints;
}

}  // namespace bacos::api
