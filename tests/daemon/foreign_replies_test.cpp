// What the daemon makes of servers that answer, but not as hoped.
#include "base/json.h"
#include "daemon/agent_protocol.h"
#include "daemon/coordinator.h"
#include "daemon/live_survey.h"
#include "tests/base/throws.h"
#include "tests/swift/canned_server.h"

namespace bacos::daemon {
namespace {

using swift::CannedServer;

CannedServer always_answering(int status, const std::string& body) {
  return CannedServer([=](const std::string&) { return CannedServer::reply(status, body); });
}

TEST(ForeignReplies, AnotherServerIsNotTakenForAnEmptyEtcd) {
  for (const char* body : {"{}", "[]", "<html>", R"({"header": {}, "ID": 5, "TTL": "x", "kvs": [3],
                                                      "succeeded": "yes"})"}) {
    const CannedServer server = always_answering(200, body);
    const auto etcd = connect_etcd({.endpoints = {server.url()}});
    EXPECT_ERROR(etcd->grant_lease(5), Error, "etcd at");
    EXPECT_ERROR(etcd->renew_lease(5), Error, "etcd at");
    EXPECT_ERROR(etcd->read_prefix("/", SharedStore::Content::kValues), Error, "etcd at");
    EXPECT_ERROR(etcd->transact({}, {}), Error, "etcd at");
  }
}

TEST(ForeignReplies, ALeaseIsRenewedAtTheNextMemberAfterAStreamedError) {
  const CannedServer cut_off = always_answering(200, R"({"error": {"message": "no leader"}})");
  const CannedServer sound = always_answering(200, R"({"result": {"header": {}, "TTL": "9"}})");
  EXPECT_TRUE(connect_etcd({.endpoints = {cut_off.url(), sound.url()}})->renew_lease(5));
}

TEST(ForeignReplies, AnEtcdWithoutItsGatewayIsNamedAsSuch) {
  const CannedServer server = always_answering(404, "404 page not found\n");
  EXPECT_ERROR(connect_etcd({.endpoints = {server.url()}})->grant_lease(5), Error,
               "enable-grpc-gateway");
}

TEST(ForeignReplies, AnAgentCannotVouchForARingThatSwiftLacksOrMayNotRead) {
  const CannedServer node([](const std::string& request) {
    if (request.starts_with("GET /v1/status")) {
      const AgentStatus status{.rings = {{"object", "ab"}, {"object-1", "cd"}}};
      return CannedServer::reply(200, dump_json(status));
    }
    if (request.starts_with("GET /recon/ringmd5")) {
      return CannedServer::reply(200, R"({"/etc/swift/object.ring.gz": null})");
    }
    return CannedServer::reply(200, request.starts_with("GET /recon/diskusage") ? "[]" : "{}");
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
