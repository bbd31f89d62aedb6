// The agent's HTTP interface; docs/agent.md lists the routes.
#pragma once

#include "api/http_server.h"
#include "daemon/agent.h"

namespace bacos::api {

// `agent` must outlive the server that takes the router.
Router agent_routes(daemon::Agent& agent);

ServerOptions agent_server_options(const daemon::AgentConfig& config);

}  // namespace bacos::api
