// The agent's HTTP interface; docs/agent.md lists the routes.
#pragma once

#include "agent/node/agent.h"
#include "net/http_server.h"

namespace bacos::agent {

// `agent` must outlive the server that takes the router.
net::Router agent_routes(Agent& agent);

net::ServerOptions agent_server_options(const AgentConfig& config);

}  // namespace bacos::agent
