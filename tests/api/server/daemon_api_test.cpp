#include "api/server/daemon_api.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "api/client/client.h"
#include "api/documents/cluster_documents.h"
#include "base/json.h"
#include "net/http_client.h"
#include "tests/api/server/scripted_service.h"

namespace bacos::api {
namespace {

using daemon::JobPhase;
using daemon::Verb;
using testing::HasSubstr;
using testing::Not;

class DaemonApi : public testing::Test {
 protected:
  ScriptedService service;
  net::HttpServer server{
      server_options({.port = 0, .tokens = {{"ops", "o", true}, {"wall", "v", false}}}),
      daemon_routes(service)};
  Client client{{server.url(), "o"}};
};

TEST_F(DaemonApi, StatusSumsTheClusterAndNamesTheGate) {
  Json status = client.get("/v1/status");
  EXPECT_EQ(status["totals"], Json::parse(R"({"disks": 3, "capacity_bytes": 600, "used_bytes": 200,
                                              "max_utilisation": 0.9, "max_fill": 0.5})"));
  EXPECT_EQ(status["reachable_nodes"], 1);
  EXPECT_EQ(status["policies"][0]["proposal"], 7);
  EXPECT_EQ(status["policies"][1]["gate"]["name"], "arrival");
  EXPECT_EQ(status["policies"][1]["progress"], 150.0 / 400);
}

TEST_F(DaemonApi, StatusFollowsTheSnapshotAndStaysSmall) {
  EXPECT_EQ(client.get("/v1/status")["alert_count"], 0);
  service.show({.alerts = std::vector<daemon::Alert>(500)});
  Json status = client.get("/v1/status");
  EXPECT_EQ(status["alert_count"], 500);
  EXPECT_EQ(status["alerts"].size(), 20);
  EXPECT_EQ(client.get("/v1/alerts")["alerts"].size(), 500);
}

TEST_F(DaemonApi, SearchesDevices) {
  const auto found = [&](const std::string& search) {
    std::vector<std::string> names;
    const Json listing = client.get("/v1/devices?search=" + net::url_encode(search));
    for (const Json& device : listing["devices"]) names.push_back(device["device"]);
    return names;
  };
  EXPECT_THAT(found(""), testing::ElementsAre("sda", "sdb", kAwkwardName));
  EXPECT_THAT(found("0.1/sda"), testing::ElementsAre("sda"));
  EXPECT_THAT(found("fast"), testing::ElementsAre("sdb"));
  EXPECT_THAT(found("draining"), testing::ElementsAre("sdb"));
  EXPECT_THAT(found("nothing"), testing::IsEmpty());
}

TEST_F(DaemonApi, TotalsClassesAndNodes) {
  Json classes = client.get("/v1/classes");
  EXPECT_EQ(classes["classes"][0]["totals"]["max_fill"], 0.25);
  EXPECT_EQ(classes["unclassified"]["disks"], 1);
  Json nodes = client.get("/v1/nodes")["nodes"];
  EXPECT_EQ(nodes[0]["totals"]["disks"], 2);
  EXPECT_EQ(nodes[1]["problem"], "refused");
}

TEST_F(DaemonApi, FindsProposalsAndRolloutsById) {
  EXPECT_EQ(client.get("/v1/proposals/7")["plan"]["after"]["requests_per_second"], 97);
  EXPECT_EQ(client.get("/v1/rollouts/8")["steps"].size(), 2);
  for (const char* path : {"/v1/proposals/8", "/v1/rollouts/7", "/v1/rollouts/8x", "/v1/jobs/1"}) {
    EXPECT_EQ(client.send("GET", path).status, 404) << path;
  }
}

TEST_F(DaemonApi, MergesALongHistoryWithoutChangingItsRate) {
  auto history = std::make_shared<std::vector<daemon::WorkloadSample>>();
  for (int second = 1; second <= 2000; ++second) {
    history->push_back({static_cast<double>(second), 1, {.policies = {{0, {.reads = 30}}}}});
  }
  service.show({.time_s = 2000, .history = history});
  Json points = client.get("/v1/workload")["history"];
  EXPECT_LE(points.size(), kMaxHistoryPoints);
  EXPECT_EQ(points.back()["ended_at"], 2000);
  for (Json& point : points) EXPECT_EQ(point["workload"]["requests_per_second"], 30);
  EXPECT_EQ(client.get("/v1/workload?seconds=10")["history"].size(), 10);
}

TEST_F(DaemonApi, PagesTheAuditLog) {
  Json entries = client.get("/v1/history?limit=3&before=40")["entries"];
  EXPECT_EQ(entries.size(), 3);
  EXPECT_EQ(entries[0]["id"], 39);
  EXPECT_EQ(client.send("GET", "/v1/history?limit=1001").status, 400);
}

TEST_F(DaemonApi, HealthNeedsNoTokenAndTellsAHungLoop) {
  Client anyone({server.url()});
  EXPECT_EQ(anyone.send("GET", "/v1/health").status, 200);
  service.hang();
  EXPECT_EQ(anyone.send("GET", "/v1/health").status, 503);
}

TEST_F(DaemonApi, EveryRouteWithDataNeedsItsRole) {
  const net::Router router = daemon_routes(service);
  for (const net::Route& route : router.routes()) {
    const bool is_public = route.pattern == "/" || route.pattern.starts_with("/static/") ||
                           route.pattern == "/v1/health" || route.pattern == "/v1/openapi.json";
    const net::Role reader = is_public ? net::Role::kAnyone : net::Role::kViewer;
    const bool only_asks = route.method == "GET" || route.pattern == "/v1/advice/hardware";
    EXPECT_EQ(route.role, only_asks ? reader : net::Role::kOperator) << route.pattern;
  }
  EXPECT_EQ(Client({server.url(), "v"}).send("POST", "/v1/proposals/7/approve").status, 403);
  EXPECT_TRUE(service.commands().empty());
}

TEST_F(DaemonApi, EachCommandRouteSubmitsItsVerb) {
  const Json none = Json::object();
  const Json disks = {{"devices", {"d1"}}};
  const std::vector<std::tuple<std::string, Json, Verb, int>> cases = {
      {"proposals", none, Verb::kPlan, 0},
      {"rebalance", none, Verb::kRebalance, 0},
      {"proposals/7/approve", none, Verb::kApprove, 7},
      {"proposals/7/reject", none, Verb::kReject, 7},
      {"rollouts/8/pause", none, Verb::kPause, 8},
      {"rollouts/8/resume", none, Verb::kResume, 8},
      {"rollouts/8/cancel", none, Verb::kCancel, 8},
      {"rollouts/8/rollback", none, Verb::kRollback, 8},
      {"devices/join", {{"devices", {"d1"}}, {"weight", 1}}, Verb::kJoin, 0},
      {"devices/drain", disks, Verb::kDrain, 0},
      {"devices/evacuate", disks, Verb::kEvacuate, 0},
      {"devices/release", disks, Verb::kRelease, 0}};
  for (const auto& [path, body, verb, id] : cases) {
    EXPECT_EQ(client.post("/v1/" + path, body)["state"], "done");
    EXPECT_EQ(service.commands().back().verb, verb) << path;
    EXPECT_EQ(service.commands().back().id, id) << path;
  }
}

TEST_F(DaemonApi, PassesOnEveryArgument) {
  client.send("POST", "/v1/rebalance", R"({"policy": 1, "alpha": 0.5, "reason": "why"})",
              {{"Idempotency-Key", "k"}});
  client.post("/v1/proposals/7/approve", {{"alpha", "auto"}});
  client.post("/v1/devices/join",
              {{"devices", {"a", "b"}}, {"weight", 4}, {"lease_expires_at", 9}});
  const std::vector<daemon::Command> got = service.commands();
  EXPECT_EQ(
      std::tie(got[0].actor, got[0].reason, got[0].idempotency_key, got[0].ring, got[0].alpha),
      std::make_tuple("ops", "why", "k", swift::RingId::of_policy(1), 0.5));
  EXPECT_TRUE(got[1].automatic_alpha && !got[1].alpha);
  EXPECT_THAT(got[2].devices, testing::ElementsAre("a", "b"));
  EXPECT_EQ(std::tie(got[2].weight, got[2].lease_expires_s), std::make_tuple(4, 9));
}

TEST_F(DaemonApi, ABadRequestNeverReachesTheDaemon) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"rebalance", R"({"alpah": 0.1})", R"(the nearest is \"alpha\")"},
      {"rebalance", R"({"alpha": 0})", "alpha must be"},
      {"rebalance", R"({"alpha": 1.5})", "alpha must be"},
      {"rebalance", R"({"alpha": "0.5"})", "alpha must be"},
      {"rebalance", R"({"policy": 1.5})", "policy must be"},
      {"rebalance", R"({"policy": 4294967296})", "policy must be"},
      {"rebalance", R"({"policy": 18446744073709551615})", "policy must be"},
      {"rebalance", R"({"reason": 1})", "reason must be"},
      {"rebalance?dry_run=1", "{}", "unknown parameter"},
      {"rebalance?wait=nan", "{}", "wait must be"},
      {"devices/drain", "{}", "devices must be"},
      {"devices/drain", R"({"devices": "d1"})", "devices must be"},
      {"devices/drain", R"({"devices": [" "]})", "devices must be"},
      {"devices/join", R"({"devices": ["a"]})", "weight must be"}};
  for (const auto& [path, body, detail] : cases) {
    const net::Response response = client.send("POST", "/v1/" + path, body);
    EXPECT_EQ(response.status, 400) << body;
    EXPECT_THAT(*response.body, HasSubstr(detail));
  }
  EXPECT_TRUE(service.commands().empty());
}

TEST_F(DaemonApi, AJobsPhaseDecidesTheStatus) {
  const std::map<JobPhase, int> statuses = {{JobPhase::kRunning, 202},
                                            {JobPhase::kInvalid, 400},
                                            {JobPhase::kNotFound, 404},
                                            {JobPhase::kRefused, 409},
                                            {JobPhase::kFailed, 500}};
  for (const auto& [phase, status] : statuses) {
    service.answer(phase);
    const net::Response response = client.send("POST", "/v1/rebalance");
    EXPECT_EQ(response.status, status);
    EXPECT_THAT(*response.body, HasSubstr("the cause"));
    EXPECT_EQ(client.get("/v1/jobs/1")["status"], status);
  }
}

TEST_F(DaemonApi, MetricsFollowTheSnapshot) {
  const std::string before = client.get_text("/metrics");
  EXPECT_THAT(
      before,
      HasSubstr(R"(bacos_disk_fill_ratio{host="127.0.0.1",device="sdb",class="fast"} 0.5)"));
  EXPECT_THAT(before, HasSubstr(R"(bacos_rollout_waiting{policy="1",gate="arrival"} 1)"));
  EXPECT_THAT(before, HasSubstr(R"(device="<b>\"sd\\c\"\n=1+1")"));
  EXPECT_THAT(before, Not(HasSubstr(R"(bacos_disk_mounted{host="127.0.0.2")")));

  daemon::Snapshot changed = example_snapshot();
  changed.disks[1].key.device = "sd\xff";
  service.show(changed);
  const std::string after = client.get_text("/metrics");
  EXPECT_THAT(after, Not(HasSubstr("sdb")));
  EXPECT_THAT(after, HasSubstr("device=\"sd\uFFFD\""));
}

}  // namespace
}  // namespace bacos::api
