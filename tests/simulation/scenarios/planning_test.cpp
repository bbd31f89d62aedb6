// What the daemon's plans make of the disks' measurements and of the operator's limits.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <set>

#include "ring/metrics.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

class Planning : public Scenario {
 protected:
  // Each with a slow and a fast disk.
  void use_servers(int servers) {
    topology_.disks.clear();
    topology_.part_power = 9;
    for (int server = 1; server <= servers; ++server) {
      const std::string host = fmt::format("127.0.0.{}", server);
      topology_.disks.push_back({host, "slow", server % 3, 40, 12});
      topology_.disks.push_back({host, "fast", server % 3, 20, 50});
    }
  }

  std::size_t measured_servers() {
    std::set<std::string> hosts;
    const auto seen = sim_->snapshot();
    for (const daemon::DiskView& disk : seen->disks) {
      if (disk.measurement) hosts.insert(disk.key.host);
    }
    return hosts.size();
  }

  daemon::Proposal proposal() {
    EXPECT_TRUE(sim_->run_until([&] { return policy().proposal.has_value(); })) << policy().reason;
    return policy().proposal.value().proposal;
  }

  planner::PlanSummary plan() {
    proposal();
    return *policy().proposal.value().plan;
  }
};

TEST_F(Planning, FioRunsOnATenthOfTheServersAtATime) {
  use_servers(30);
  sim_.emplace(topology_, config_);
  ASSERT_TRUE(sim_->run_until([&] { return measured_servers() > 0; }));
  EXPECT_LE(measured_servers(), 6);
  EXPECT_TRUE(sim_->run_until([&] { return measured_servers() == 30; }));
}

TEST_F(Planning, ADiskThatCannotBeMeasuredIsLeftAloneAndHoldsNothingUp) {
  use_servers(30);
  sim_.emplace(topology_, config_);
  disk(1).fio_fails = true;
  sim_->run(200);
  sim_->traffic.clients.count = 400;
  EXPECT_EQ(proposal().target->replicas[1], ring::replica_counts(builder_on_disk())[1]);
}

TEST_F(Planning, AProposalHasItsPriceAndKeepsToTheCap) {
  start();
  const planner::PlanSummary whole = plan();
  EXPECT_LT(whole.after.usable_bytes.value(), whole.before.usable_bytes.value());
  EXPECT_GT(whole.repay_seconds.value(), 0);
  EXPECT_NEAR(whole.workload.value().read_share, 0.8, 0.05);
  config_.balance.limits.max_bytes = whole.bytes_to_move.value() / 2;
  start();
  EXPECT_LE(plan().bytes_to_move.value(), config_.balance.limits.max_bytes);
}

TEST_F(Planning, AProposalLeavesTheNamedDisksAlone) {
  use_servers(6);
  config_.balance.left_alone = {"127.0.0.2/fast"};
  start();
  EXPECT_EQ(proposal().target->replicas[3], ring::replica_counts(builder_on_disk())[3]);
}

TEST_F(Planning, NoMoveIsProposedWhileTheProxiesAreTheLimit) {
  config_.balance.proxy_requests_per_second = 5;
  start();
  sim_->run(1200);
  EXPECT_FALSE(policy().proposal);
  EXPECT_THAT(policy().reason, testing::HasSubstr("proxy CPU"));
}

}  // namespace
}  // namespace bacos::simulation
