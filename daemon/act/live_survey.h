// Asks every node's servers and agent how they are.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "agent/protocol/client.h"
#include "daemon/observe/cluster.h"
#include "daemon/state/config.h"
#include "net/http_client.h"

namespace bacos::daemon {

// Space and replication come from recon; rings, fences and I/O from the agent, where there is one.
class LiveSurvey {
 public:
  explicit LiveSurvey(const Config& config);

  Survey take(const std::vector<Node>& nodes);

 private:
  std::vector<swift::Server> ask_for_passes(const std::vector<Node>& nodes, Survey& survey);
  void ask_ports(const std::vector<swift::Server>& servers, std::map<std::string, int>& answering);
  void ask_recon(const std::vector<Node>& nodes, Survey& survey);
  void ask_database_servers(const std::vector<Node>& nodes, Survey& survey);
  void ask_agents(const std::vector<Node>& nodes, Survey& survey);

  AgentsConfig agents_;
  bool has_erasure_coding_;
  struct PortStatus {
    std::string error;
    double pass_mark = 0;
  };

  std::size_t turn_ = 0;
  std::map<swift::Server, PortStatus> ports_;  // as each last answered
  net::HttpClient http_;
  std::map<std::string, agent::AgentStatus> last_reports_;
};

}  // namespace bacos::daemon
