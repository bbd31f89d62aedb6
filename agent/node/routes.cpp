#include "agent/node/routes.h"

#include <ctime>
#include <limits>

#include "agent/node/partitions.h"
#include "agent/protocol/routing.h"
#include "base/json.h"
#include "base/scan.h"
#include "swift/conf/swift_conf.h"

namespace bacos::agent {
namespace {

std::uint64_t fence_of(const net::Request& request) {
  const auto fence = number_up_to(request.query_value("fence").value_or(""),
                                  std::numeric_limits<std::uint64_t>::max());
  if (!fence) throw net::HttpError(400, "?fence= needs a whole number");
  return *fence;
}

// A change, which takes the caller's fencing number and returns the reply's document.
net::Route fenced_route(std::string pattern, std::size_t max_body_bytes,
                        std::function<Json(const net::Request&, std::uint64_t)> change) {
  auto handler = [change = std::move(change)](const net::Request& request) {
    try {
      return net::json_response(change(request, fence_of(request)));
    } catch (const Fenced& refusal) {
      throw net::HttpError(412, refusal.what());
    }
  };
  return {"PUT", std::move(pattern), net::Role::kOperator, std::move(handler),
          true,  max_body_bytes};
}

void add_install_routes(net::Router& router, AgentInstaller& installer) {
  router.add(fenced_route("/v1/fence", kKiB, [&](const net::Request&, std::uint64_t fence) -> Json {
    installer.raise_fence(fence);
    return {{"fence", fence}};
  }));
  router.add(fenced_route(
      "/v1/rings/{name}", kMaxRingFileBytes,
      [&](const net::Request& request, std::uint64_t fence) -> Json {
        return {{"md5", installer.install_ring(request.params.at("name"), request.body, fence)}};
      }));
  router.add(fenced_route("/v1/read-weights", kMaxReadWeightsBytes,
                          [&](const net::Request& request, std::uint64_t fence) -> Json {
                            return {{"md5", installer.install_read_weights(request.body, fence)}};
                          }));
}

template <typename Number>
Number required_number(std::string_view text, std::string_view name, Number highest) {
  const std::optional<Number> number = number_up_to(text, highest);
  if (!number) throw InputError(fmt::format("{} must be a number from 0 to {}", name, highest));
  return *number;
}

std::string_view query_value(const net::Request& request, const char* name) {
  const auto found = request.query.find(name);
  return found == request.query.end() ? std::string_view() : found->second;
}

// The disk may go while it is read, and would then seem to hold nothing.
net::Response read_disk(const AgentDisks& disks, const net::Request& request,
                        const std::function<Json(const Path&)>& read) {
  const std::string& disk = request.params.at("disk");
  const Json answer = read(disks.mounted_folder(disk));
  disks.mounted_folder(disk);
  return net::json_response(answer);
}

net::Response read_objects(const AgentDisks& disks, const net::Request& request,
                           const std::function<Json(const Path&)>& read) {
  const int policy =
      required_number(query_value(request, "policy"), "policy", swift::kMaxPolicyIndex);
  return read_disk(disks, request,
                   [&](const Path& disk) { return read(objects_folder(disk, policy)); });
}

Json databases_in_partition(const net::Request& request, const Path& disk) {
  const std::string& ring = request.params.at("ring");
  if (ring != "account" && ring != "container")
    throw InputError("databases are in the account ring or the container ring");
  const std::uint32_t partition =
      required_number(request.params.at("partition"), "the partition", UINT32_MAX);
  return {{"databases", list_databases(disk / (ring + "s") / std::to_string(partition))}};
}

Json partitions_held(const net::Request& request, const Path& objects) {
  std::vector<std::uint32_t> held;
  for (std::string_view rest = query_value(request, "among"); !rest.empty();) {
    const std::uint32_t partition =
        required_number(take_until(rest, ','), "a partition", UINT32_MAX);
    if (may_hold_data(objects / std::to_string(partition))) held.push_back(partition);
  }
  return {{"partitions", held}};
}

Json objects_in_suffix(const net::Request& request, const Path& objects) {
  const std::uint32_t partition =
      required_number(request.params.at("partition"), "the partition", UINT32_MAX);
  const std::string& suffix = request.params.at("suffix");
  if (suffix.size() != 3 || suffix.find_first_not_of("0123456789abcdef") != std::string::npos)
    throw InputError("a suffix is three hexadecimal digits");
  const double recent_seconds =
      required_number(query_value(request, "recent_seconds"), "recent_seconds", 1e9);
  return {{"objects", list_objects(objects / std::to_string(partition) / suffix,
                                   static_cast<double>(std::time(nullptr)) - recent_seconds)}};
}

}  // namespace

net::Router agent_routes(Agent& agent) {
  net::Router router;
  router.add({"GET", "/v1/health", net::Role::kAnyone, [](const net::Request&) {
                return net::json_response({{"status", "ok"}});
              }});
  const auto add = [&router](std::string method, std::string pattern, net::Handler handler) {
    router.add(
        {std::move(method), std::move(pattern), net::Role::kOperator, std::move(handler), true});
  };
  add("GET", "/v1/status", [&](const net::Request&) { return net::json_response(agent.status()); });
  add("GET", "/v1/checks", [&](const net::Request&) { return net::json_response(agent.checks()); });
  add("GET", "/v1/routing", [&](const net::Request& request) {
    return net::json_response(
        agent.routing(required_number(query_value(request, "seconds"), "seconds", 3600.0)));
  });
  add("GET", "/v1/disks/{disk}/empty", [&](const net::Request& request) {
    return net::json_response({{"empty", agent.disks().is_empty(request.params.at("disk"))}});
  });
  add("GET", "/v1/disks/{disk}/partitions", [&](const net::Request& request) {
    return read_objects(agent.disks(), request,
                        std::bind_front(partitions_held, std::cref(request)));
  });
  add("GET", "/v1/disks/{disk}/partitions/{partition}/{suffix}", [&](const net::Request& request) {
    return read_objects(agent.disks(), request,
                        std::bind_front(objects_in_suffix, std::cref(request)));
  });
  add("GET", "/v1/disks/{disk}/databases/{ring}/{partition}", [&](const net::Request& request) {
    return read_disk(agent.disks(), request,
                     std::bind_front(databases_in_partition, std::cref(request)));
  });
  add("POST", "/v1/disks/{disk}/fio", [&](const net::Request& request) {
    const auto options = net::parse_json_body(request).get<classifier::FioOptions>();
    return net::json_response(agent.fio_jobs().start(request.params.at("disk"), options), 202);
  });
  add("GET", "/v1/jobs/{id}", [&](const net::Request& request) {
    const std::optional<FioJob> job = agent.fio_jobs().find(request.params.at("id"));
    if (!job) throw net::HttpError(404, "no such job; the agent may have restarted");
    return net::json_response(*job);
  });
  add_install_routes(router, agent.installer());
  router.add(fenced_route(
      "/v1/copies", kMiB, [&](const net::Request& request, std::uint64_t fence) -> Json {
        return {
            {"runs", agent.mover().follow(net::parse_json_body(request).get<CopyOrders>(), fence)}};
      }));
  return router;
}

net::ServerOptions agent_server_options(const AgentConfig& config) {
  // More than a client's requests at once, so that slow listings leave room for a status.
  constexpr int kAgentWorkers = 8;
  return {.address = config.address,
          .port = config.port,
          .credentials = {{"daemon", config.token}},
          .tls_certificate = config.tls_certificate,
          .tls_key = config.tls_key,
          .worker_threads = kAgentWorkers};
}

}  // namespace bacos::agent
