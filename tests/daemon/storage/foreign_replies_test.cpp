// What the daemon makes of servers that answer, but not as hoped.
#include "agent/protocol/reports.h"
#include "base/json.h"
#include "daemon/act/live_survey.h"
#include "daemon/storage/coordinator.h"
#include "tests/base/throws.h"
#include "tests/net/canned_server.h"

namespace bacos::daemon {
namespace {

using net::CannedServer;

net::CannedServer always_answering(int status, const std::string& body) {
  return net::CannedServer([=](const std::string&) { return CannedServer::reply(status, body); });
}

TEST(ForeignReplies, AnotherServerIsNotTakenForAnEmptyEtcd) {
  for (const char* body : {"{}", "[]", "<html>", R"({"header": {}, "ID": 5, "TTL": "x", "kvs": [3],
                                                      "succeeded": "yes"})"}) {
    const net::CannedServer server = always_answering(200, body);
    const auto etcd = connect_etcd({.endpoints = {server.url()}});
    EXPECT_ERROR(etcd->grant_lease(5), Error, "etcd at");
    EXPECT_ERROR(etcd->renew_lease(5), Error, "etcd at");
    EXPECT_ERROR(etcd->read_prefix("/", SharedStore::Content::kValues), Error, "etcd at");
    EXPECT_ERROR(etcd->transact({}, {}), Error, "etcd at");
  }
}

TEST(ForeignReplies, ALeaseIsRenewedAtTheNextMemberAfterAStreamedError) {
  const net::CannedServer cut_off = always_answering(200, R"({"error": {"message": "no leader"}})");
  const net::CannedServer sound =
      always_answering(200, R"({"result": {"header": {}, "TTL": "9"}})");
  EXPECT_TRUE(connect_etcd({.endpoints = {cut_off.url(), sound.url()}})->renew_lease(5));
}

TEST(ForeignReplies, AnEtcdWithoutItsGatewayIsNamedAsSuch) {
  const net::CannedServer server = always_answering(404, "404 page not found\n");
  EXPECT_ERROR(connect_etcd({.endpoints = {server.url()}})->grant_lease(5), Error,
               "enable-grpc-gateway");
}

TEST(ForeignReplies, AnAgentCannotVouchForARingThatSwiftLacksOrMayNotRead) {
  const net::CannedServer node([](const std::string& request) {
    if (request.starts_with("GET /v1/status")) {
      const agent::AgentStatus status{.rings = {{"object", "ab"}, {"object-1", "cd"}}};
      return net::CannedServer::reply(200, dump_json(status));
    }
    if (request.starts_with("GET /recon/ringmd5")) {
      return net::CannedServer::reply(200, R"({"/etc/swift/object.ring.gz": null})");
    }
    return net::CannedServer::reply(200, request.starts_with("GET /recon/diskusage") ? "[]" : "{}");
  });
  const auto [host, port] = node.server();
  Config config;
  config.agents.enabled = true;
  config.agents.port = static_cast<std::uint16_t>(port);
  const NodeStatus storage = LiveSurvey(config).take({{host, {port}}}).at(host);
  EXPECT_THAT(storage.ring_md5s, testing::ElementsAre(testing::Pair("object", "")));
  EXPECT_THAT(storage.ring_faults.at("object"), testing::HasSubstr("cannot read"));
  EXPECT_EQ(LiveSurvey(config).take({{host, {}, true}}).at(host).ring_md5s.at("object-1"), "cd");
}

}  // namespace
}  // namespace bacos::daemon
