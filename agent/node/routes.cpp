#include "agent/node/routes.h"

#include <limits>

#include "base/json.h"
#include "base/scan.h"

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
  add("GET", "/v1/disks/{disk}/empty", [&](const net::Request& request) {
    return net::json_response({{"empty", agent.disks().is_empty(request.params.at("disk"))}});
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
