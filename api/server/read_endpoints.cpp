#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "api/documents/applied_file_documents.h"
#include "api/documents/cluster_documents.h"
#include "api/documents/device_documents.h"
#include "api/documents/metrics.h"
#include "api/documents/rollout_documents.h"
#include "api/server/endpoint.h"
#include "api/server/history_search.h"
#include "base/json.h"
#include "base/text.h"
#include "base/units.h"

namespace bacos::api {
namespace {

using daemon::Service;
using daemon::Snapshot;

constexpr double kLargestId = 1e15;
constexpr std::ptrdiff_t kMaxSearchWords = 20;
// Well above a survey in which nodes time out.
constexpr double kOverdueSeconds = 60;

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

std::string search_text(const net::Request& request) {
  std::string search(trim(request.query_value("search").value_or("")));
  if (std::ranges::count(search, ' ') >= kMaxSearchWords)
    throw InputError(fmt::format("search takes at most {} words", kMaxSearchWords));
  return search;
}

// The age is a header, so that the document changes only when the cluster does.
net::Handler status_handler(const Service& service) {
  const auto render = [&service](bool is_stale) {
    return cached(service, [is_stale](const Snapshot& snapshot) {
      return net::json_response(status_document(snapshot, is_stale));
    });
  };
  return [&service, fresh = render(false), stale = render(true)](const net::Request& request) {
    const double age_seconds = service.snapshot_age_seconds();
    const bool is_stale = age_seconds > service.snapshot()->cycle_seconds + kOverdueSeconds;
    net::Response response = is_stale ? stale(request) : fresh(request);
    response.headers.emplace_back("Bacos-Age", fmt::format("{:.1f}", age_seconds));
    return response;
  };
}

net::Handler devices_handler(const Service& service) {
  const auto render = [](const Snapshot& snapshot, const DeviceQuery& query = {}) {
    return net::text_response("application/json", devices_text(snapshot, query));
  };
  return [&service, render, all = cached(service, render)](const net::Request& request) {
    DeviceQuery query{.search = search_text(request)};
    query.sort = request.query_value("sort").value_or(query.sort);
    if (const auto offset = query_number(request, "offset", 0, kLargestId))
      query.offset = static_cast<std::size_t>(*offset);
    if (const auto count = query_number(request, "count", 1, kLargestId))
      query.count = static_cast<std::size_t>(*count);
    return query == DeviceQuery() ? all(request) : render(*service.snapshot(), query);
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
  HistoryQuery query{
      .limit = static_cast<std::size_t>(query_number(request, "limit", 1, 1000).value_or(50)),
      .search = search_text(request)};
  if (const auto before = query_number(request, "before", 1, kLargestId))
    query.before_id = static_cast<std::int64_t>(*before);
  const std::string actions = request.query_value("action").value_or("");
  for (const std::string_view action : split(actions, ',')) {
    if (!action.empty()) query.actions.emplace_back(action);
  }
  const std::string by = request.query_value("by").value_or("anyone");
  query.by_people = by == "people";
  if (!query.by_people && by != "anyone") throw InputError(R"(by must be "people" or "anyone")");
  const HistoryPage page = search_history(service, query);
  Json document = history_document(page.entries);
  document["next_before"] = page.next_before;
  return net::json_response(document);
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

// Its summary looks at every disk, but it must not wait behind the long listings.
net::Route status_route(const Service& service) {
  static constexpr net::Lane kStatusLane = {.threads = 1};
  net::Route route = slow_get("/v1/status", status_handler(service));
  route.lane = &kStatusLane;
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
      {"status", "The cluster at a glance", status_route(service), "Status"},
      {"alerts", "All that needs attention",
       slow_get("/v1/alerts", cached_json(service, alerts_document)), "Alerts"},
      {"devices",
       "Each disk's class, load, fill and weights",
       slow_get("/v1/devices", devices_handler(service)),
       "Devices",
       {"search", "sort", "offset", "count"}},
      {"map", "Every disk's load, fill, latency and marks, in a few bytes",
       slow_get("/v1/map", cached_json(service, map_document)), "Map"},
      {"moves", "The disks that give and take replicas in proposals and rollouts",
       slow_get("/v1/moves", cached_json(service, moves_document)), "Moves"},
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
      {"cluster", "The cluster file in force, and whether the rings match it",
       slow_get("/v1/cluster", cached_json(service, applied_file_document)), "AppliedFile"},
      {"history",
       "The audit log, newest first",
       slow_get("/v1/history", on(get_history)),
       "History",
       {"limit", "before", "search", "action", "by"}},
      {"job", "The state of a command", quick_get("/v1/jobs/{id}", on(get_job)), "Job"},
      {"metrics", "Metrics for Prometheus", slow_get("/metrics", cached(service, get_metrics)), ""},
  };
}

}  // namespace bacos::api
