// The daemon's HTTP face: REST, metrics and the web page.
//
//   HttpServer server(server_options(config.api), daemon_routes(service));
#pragma once

#include "api/http_server.h"
#include "daemon/config.h"
#include "daemon/service.h"

namespace bacos::api {

// `service` must outlive the server that takes the routes.
Router daemon_routes(daemon::Service& service);

ServerOptions server_options(const daemon::ApiConfig& config);

}  // namespace bacos::api
