#include "api/server/daemon_api.h"

#include <fmt/core.h>

#include <algorithm>

#include "api/pages/assets.h"
#include "api/server/endpoint.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::api {
namespace {

// For listings and metrics. Commands and questions have lanes of their own.
constexpr int kReadingThreads = 4;

net::Route constant_route(std::string pattern, net::Response response) {
  return {"GET", std::move(pattern), net::Role::kAnyone,
          [response = std::move(response)](const net::Request&) { return response; }};
}

// The page holds no data, so it needs no token; its requests do.
void add_web_page(net::Router& router) {
  const net::Fields types = {
      {".css", "text/css"}, {".js", "text/javascript"}, {".svg", "image/svg+xml"}};
  for (const auto& [name, text] : assets()) {
    const auto type = types.find(name.substr(name.rfind('.')));
    if (type == types.end()) continue;
    router.add(
        constant_route(fmt::format("/static/{}", name),
                       net::text_response(type->second + "; charset=utf-8", std::string(text))));
  }
  net::Response page =
      net::text_response("text/html; charset=utf-8", std::string(assets().at("index.html")));
  page.headers.emplace_back(
      "Content-Security-Policy",
      "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
  router.add(constant_route("/", std::move(page)));
}

// "?dry_run=1" must not be ignored while the command runs.
net::Route with_checked_query(const Endpoint& endpoint) {
  net::Route route = endpoint.route;
  route.handler = [handle = route.handler,
                   known = endpoint.parameters](const net::Request& request) {
    for (const auto& [name, value] : request.query) {
      if (std::ranges::find(known, name) != known.end()) continue;
      throw InputError(fmt::format("unknown parameter \"{}\"; this route takes {}", name,
                                   known.empty() ? "none" : join(known, ", ")));
    }
    return handle(request);
  };
  return route;
}

}  // namespace

net::Router daemon_routes(daemon::Service& service) {
  std::vector<Endpoint> endpoints = read_endpoints(service);
  std::ranges::move(advice_endpoints(service), std::back_inserter(endpoints));
  std::ranges::move(command_endpoints(service), std::back_inserter(endpoints));
  // Listed first and filled in afterwards, because the document describes its own route too.
  endpoints.push_back(
      {"openapi", "This document", constant_route("/v1/openapi.json", {}), "OpenApi"});
  net::Route& own = endpoints.back().route;
  own = constant_route(own.pattern, net::json_response(openapi_document(endpoints)));

  net::Router router;
  for (const Endpoint& endpoint : endpoints) router.add(with_checked_query(endpoint));
  add_web_page(router);
  return router;
}

net::ServerOptions server_options(const daemon::ApiConfig& config) {
  net::ServerOptions options = {.address = config.address,
                                .port = config.port,
                                .tls_certificate = config.tls_certificate,
                                .tls_key = config.tls_key,
                                .worker_threads = kReadingThreads};
  for (const daemon::ApiToken& token : config.tokens) {
    options.credentials.push_back(
        {token.name, token.token, token.is_operator ? net::Role::kOperator : net::Role::kViewer});
  }
  return options;
}

}  // namespace bacos::api
