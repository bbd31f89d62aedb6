// The daemon's HTTP face: REST, metrics and the web page.
//
//   HttpServer server(server_options(config.api), daemon_routes(service));
#pragma once

#include "daemon/loop/service.h"
#include "daemon/state/config.h"
#include "net/http_server.h"

namespace bacos::api {

// `service` must outlive the server that takes the routes.
net::Router daemon_routes(daemon::Service& service);

net::ServerOptions server_options(const daemon::ApiConfig& config);

}  // namespace bacos::api
