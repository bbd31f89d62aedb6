#include <gmock/gmock.h>

#include <list>
#include <thread>

#include "api/server/daemon_api.h"
#include "tests/api/server/scripted_service.h"
#include "tests/net/raw_socket.h"

namespace bacos::api {
namespace {

// Finishes no job but a pause, and counts how long it has been waited for.
class StuckService : public ScriptedService {
 public:
  std::optional<daemon::Job> job(std::int64_t id,
                                 std::chrono::milliseconds patience) const override {
    std::optional<daemon::Job> job = ScriptedService::job(id, patience);
    if (!job || job->command.verb == daemon::Verb::kPause) return job;
    std::this_thread::sleep_for(patience);
    if (id == 1) first_waited_ms += patience.count();
    job->phase = daemon::JobPhase::kRunning;
    return job;
  }

  mutable std::atomic<std::int64_t> first_waited_ms = 0;
};

TEST(WaitingCommands, HoldUpNeitherPauseNorMetricsNorShutdown) {
  StuckService service;
  {
    const net::HttpServer server(server_options({.port = 0}), daemon_routes(service));
    std::list<net::RawSocket> clients;
    const auto send = [&](const std::string& line) -> net::RawSocket& {
      clients.emplace_back(server.port()).write(line + " HTTP/1.0\r\n\r\n");
      return clients.back();
    };
    for (int sent = 0; sent < 20; ++sent) send("POST /v1/rebalance?wait=60");
    while (service.commands().empty()) std::this_thread::yield();
    for (const char* line : {"POST /v1/rollouts/8/pause", "GET /metrics"})
      EXPECT_THAT(send(line).read_until_closed(), testing::StartsWith("HTTP/1.1 200")) << line;
  }
  EXPECT_GT(service.first_waited_ms, 0);
  EXPECT_LT(service.first_waited_ms, 60'000);
}

}  // namespace
}  // namespace bacos::api
