#include "agent/protocol/client.h"

#include <gmock/gmock.h>

#include "agent/node/routes.h"
#include "base/digest.h"

namespace bacos::daemon {
namespace {

using testing::HasSubstr;

class AgentCalls : public testing::Test {
 protected:
  TemporaryFolder folder_;
  agent::AgentConfig config_{.port = 0,
                             .token = "agent-secret",
                             .swift_dir = folder_.path(),
                             .devices_dir = folder_.path() / "node",
                             .mount_check = false,
                             .state_dir = folder_.path() / "state",
                             .probe_seconds = 0};
  agent::Agent agent_{config_};
  net::HttpServer server_{agent::agent_server_options(config_), agent::agent_routes(agent_)};
  agent::AgentAddress address_{"127.0.0.1", server_.port()};
  agent::AgentClient client_{{.token = config_.token}};
};

TEST_F(AgentCalls, EachKindOfFailureIsAValue) {
  const auto replies = client_.fence({{"127.0.0.2", server_.port()}, address_}, 7);
  EXPECT_EQ(replies[0].failure, agent::AgentFailure::kUnreachable);
  EXPECT_THAT(replies[0].error, HasSubstr("agent 127.0.0.2:"));
  EXPECT_EQ(replies[1].value, 7U);
  EXPECT_EQ(client_.fence({address_}, 6)[0].failure, agent::AgentFailure::kFenced);
  EXPECT_EQ(agent::AgentClient({.token = "wrong"}).status({address_})[0].failure,
            agent::AgentFailure::kUnauthorized);
  const auto refused = client_.install_ring({address_}, "object", "no ring", 7)[0];
  EXPECT_EQ(refused.failure, agent::AgentFailure::kRefused);
  EXPECT_THAT(refused.error, HasSubstr("object.ring.gz"));
}

TEST_F(AgentCalls, InstallsAndListsThroughTheRoutes) {
  std::filesystem::create_directories(config_.devices_dir / "a b" / "objects-1" / "12" / "abc");
  const std::string weights = R"({"policies": {"0": {"1": 2.5}}})";
  EXPECT_EQ(client_.install_read_weights({address_}, weights, 1)[0].value, md5_hex(weights));
  const agent::AgentStatus status = client_.status({address_})[0].value.value();
  EXPECT_EQ(status.read_weights_md5, md5_hex(weights));
  EXPECT_TRUE(status.find_disk("a b")->mounted);
  const auto empty = client_.is_empty({{address_, "a b"}, {address_, "absent"}});
  EXPECT_EQ(empty[0].value, false);
  EXPECT_EQ(empty[1].failure, agent::AgentFailure::kRefused);
}

TEST(AgentActivity, IsTheDifferenceOfTwoReports) {
  const auto status = [](double uptime_seconds, const char* counters, agent::ProbeCounters probe) {
    return agent::AgentStatus{
        .uptime_seconds = uptime_seconds,
        .disks = {{.name = "sda", .io = agent::parse_io_counters(counters), .probe = probe}}};
  };
  const agent::AgentStatus earlier = status(10, "100 0 800 5 50 0 400 5 0 1000 9", {2, 0, 0.1});
  agent::AgentStatus later = status(20, "300 0 999 9 80 0 640 9 3 6000 9", {4, 0, 0.7});
  const agent::DiskActivity activity = agent::disk_activity(earlier, later, "sda").value();
  EXPECT_DOUBLE_EQ(activity.read_iops, 20);
  EXPECT_DOUBLE_EQ(activity.write_iops, 3);
  EXPECT_DOUBLE_EQ(activity.probe_seconds.value(), 0.3);

  later.disks[0].probe = {.count = 2, .total_seconds = 0.1, .pending_seconds = 8};
  EXPECT_EQ(agent::disk_activity(earlier, later, "sda").value().probe_seconds, 8);
  later.run_id = "restarted";
  EXPECT_FALSE(agent::disk_activity(earlier, later, "sda"));
}

}  // namespace
}  // namespace bacos::daemon
