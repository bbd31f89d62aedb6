#include <fmt/core.h>

#include <mutex>

#include "api/documents/cluster_documents.h"
#include "api/documents/metrics.h"
#include "api/documents/rollout_documents.h"
#include "api/server/endpoint.h"
#include "base/json.h"

namespace bacos::api {
namespace {

using daemon::Service;
using daemon::Snapshot;

constexpr double kDaySeconds = 24 * 3600;
constexpr double kLargestId = 1e15;

// Renders once per snapshot, however many ask. Does not keep the snapshot alive.
net::Handler cached(const Service& service, std::function<net::Response(const Snapshot&)> render) {
  struct Cache {
    std::mutex mutex;
    std::weak_ptr<const Snapshot> source;
    net::Response response;
  };
  return [&service, render = std::move(render),
          cache = std::make_shared<Cache>()](const net::Request&) {
    const std::lock_guard lock(cache->mutex);
    const std::shared_ptr<const Snapshot> snapshot = service.snapshot();
    if (cache->source.lock() != snapshot) {
      cache->source.reset();
      cache->response = {};
      cache->response = render(*snapshot);
      cache->source = snapshot;
    }
    return cache->response;
  };
}

net::Handler cached_json(const Service& service, Json (*document)(const Snapshot&)) {
  return cached(service,
                [document](const Snapshot& state) { return net::json_response(document(state)); });
}

// One entry of a listing such as {"proposals": [...]}.
net::Handler entry_by_id(const Service& service, Json (*listing)(const Snapshot&),
                         const char* noun) {
  return [&service, listing, noun](const net::Request& request) {
    const std::int64_t id = path_id(request);
    const Json document = listing(*service.snapshot());
    for (const Json& entry : document.front()) {
      if (entry.at("id") == id) return net::json_response(entry);
    }
    throw net::HttpError(404, fmt::format("there is no {} {}", noun, id));
  };
}

net::Handler devices_handler(const Service& service) {
  const auto render = [](const Snapshot& snapshot, std::string_view search = "") {
    return net::text_response("application/json", devices_text(snapshot, search));
  };
  return [&service, render, all = cached(service, render)](const net::Request& request) {
    const std::string search = request.query_value("search").value_or("");
    return search.empty() ? all(request) : render(*service.snapshot(), search);
  };
}

net::Response get_health(const Service& service, const net::Request& /*request*/) {
  if (!service.alive()) throw net::HttpError(503, "the control loop has hung");
  return net::json_response({{"status", "ok"}});
}

net::Response get_caller(const net::Request& request) {
  return net::json_response({{"name", request.caller}, {"role", net::role_name(request.role)}});
}

net::Response get_metrics(const Snapshot& snapshot) {
  return net::text_response("text/plain; version=0.0.4; charset=utf-8", metrics_text(snapshot));
}

net::Response get_workload(const Service& service, const net::Request& request) {
  const double seconds =
      query_number(request, "seconds", 1, 3650 * kDaySeconds).value_or(kDaySeconds);
  return net::json_response(workload_document(*service.snapshot(), seconds));
}

net::Response get_history(const Service& service, const net::Request& request) {
  const auto limit = static_cast<std::size_t>(query_number(request, "limit", 1, 1000).value_or(50));
  std::optional<std::int64_t> before_id;
  if (const auto before = query_number(request, "before", 1, kLargestId)) {
    before_id = static_cast<std::int64_t>(*before);
  }
  return net::json_response(history_document(service.audit(limit, before_id)));
}

net::Response get_job(const Service& service, const net::Request& request) {
  const std::int64_t id = path_id(request);
  const std::optional<daemon::Job> job = service.job(id, {});
  if (!job) throw net::HttpError(404, fmt::format("there is no recent job {}", id));
  return net::json_response(job_document(*job));
}

net::Route quick_get(const char* pattern, net::Handler handler,
                     net::Role role = net::Role::kViewer) {
  return {.method = "GET", .pattern = pattern, .role = role, .handler = std::move(handler)};
}

net::Route slow_get(const char* pattern, net::Handler handler) {
  net::Route route = quick_get(pattern, std::move(handler));
  route.blocking = true;
  return route;
}

}  // namespace

std::vector<Endpoint> read_endpoints(const Service& service) {
  const auto on =
      [&service](net::Response (*handle)(const Service&, const net::Request&)) -> net::Handler {
    return [&service, handle](const net::Request& request) { return handle(service, request); };
  };
  return {
      {"health", "Whether the control loop is alive",
       quick_get("/v1/health", on(get_health), net::Role::kAnyone), "Health"},
      {"whoami", "The name and role of the token", quick_get("/v1/whoami", get_caller), "Caller"},
      {"status", "The cluster at a glance",
       quick_get("/v1/status", cached_json(service, status_document)), "Status"},
      {"alerts", "All that needs attention",
       slow_get("/v1/alerts", cached_json(service, alerts_document)), "Alerts"},
      {"devices",
       "Each disk's class, load, fill and weights",
       slow_get("/v1/devices", devices_handler(service)),
       "Devices",
       {"search"}},
      {"classes", "The performance classes",
       slow_get("/v1/classes", cached_json(service, classes_document)), "Classes"},
      {"nodes", "Storage nodes and proxies",
       slow_get("/v1/nodes", cached_json(service, nodes_document)), "Nodes"},
      {"workload",
       "The workload, now and over time",
       slow_get("/v1/workload", on(get_workload)),
       "WorkloadHistory",
       {"seconds"}},
      {"matrix", "The best class weights by workload",
       slow_get("/v1/matrix", cached_json(service, matrix_document)), "Matrix"},
      {"proposals", "Proposals that await approval",
       slow_get("/v1/proposals", cached_json(service, proposals_document)), "Proposals"},
      {"proposal", "One proposal",
       slow_get("/v1/proposals/{id}", entry_by_id(service, proposals_document, "open proposal")),
       "Proposal"},
      {"rollouts", "Recent rollouts, newest first",
       slow_get("/v1/rollouts", cached_json(service, rollouts_document)), "Rollouts"},
      {"rollout", "One rollout's steps, progress and gate",
       slow_get("/v1/rollouts/{id}", entry_by_id(service, rollouts_document, "recent rollout")),
       "Rollout"},
      {"partitions", "Partitions that wait alone, with their disks and the reason",
       slow_get("/v1/partitions", cached_json(service, partitions_document)), "Partitions"},
      {"history",
       "The audit log, newest first",
       slow_get("/v1/history", on(get_history)),
       "History",
       {"limit", "before"}},
      {"job", "The state of a command", quick_get("/v1/jobs/{id}", on(get_job)), "Job"},
      {"metrics", "Metrics for Prometheus", slow_get("/metrics", cached(service, get_metrics)), ""},
  };
}

}  // namespace bacos::api
