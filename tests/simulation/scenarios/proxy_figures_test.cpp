// What the daemon makes of the figures that proxies with live routing keep.
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using testing::AllOf;
using testing::HasSubstr;

class ProxyFigures : public Scenario {
 protected:
  ProxyFigures() {
    topology_ = generated_topology(8, 2, 1);
    config_ = simulated_config(topology_);
  }

  void start_measuring() {
    sim_.emplace(topology_, config_, 1, 1);
    sim_->traffic.proxy_measures = true;
    sim_->traffic.clients = {.offered_per_second = 300};
    sim_->run(300);
  }

  std::vector<daemon::Alert> slow_disk_alerts() {
    std::vector<daemon::Alert> alerts = sim_->snapshot()->alerts;
    std::erase_if(alerts, [](const auto& one) { return one.kind != daemon::AlertKind::kSlowDisk; });
    return alerts;
  }
};

TEST_F(ProxyFigures, AnIllDiskIsNamedWithTheEvidenceAndASlowerModelIsNot) {
  config_.balance.limits.read_steering = false;
  start_measuring();
  EXPECT_TRUE(slow_disk_alerts().empty());
  EXPECT_GT(view(key(0)).reads_seen.value().requests_per_second, 0);

  sim_->swift.disks.at(key(0)).speed = 0.33;
  ++sim_->swift.changes;
  sim_->run(60);
  ASSERT_EQ(slow_disk_alerts().size(), 1U);
  EXPECT_THAT(slow_disk_alerts().front().message, AllOf(HasSubstr("peers that are as busy"),
                                                        HasSubstr("bacos drain " + key(0).text())));
  EXPECT_TRUE(view(key(0)).slow);
}

TEST_F(ProxyFigures, AFirstPlanNeedsNoFio) {
  config_.classify.automatic = false;
  start_measuring();
  for (std::size_t index = 0; index < topology_.disks.size(); ++index) {
    const classifier::Measurement rating = view(key(index)).measurement.value();
    EXPECT_EQ(rating.source, classifier::Source::kTraffic);
    EXPECT_NEAR(rating.iops() / topology_.disks[index].iops, 1, 0.15);
  }
  EXPECT_TRUE(sim_->daemons.front().store.measurements().empty());
  sim_->traffic.clients = {.count = 200};
  sim_->run(120);
  sim_->command({.verb = Verb::kPlan});
  EXPECT_TRUE(sim_->snapshot()->policies.front().proposal);
}

TEST_F(ProxyFigures, ADiskThatFioCannotMeasureIsRatedBesideTheOthers) {
  sim_.emplace(topology_, config_, 1, 1);
  sim_->swift.disks.at(key(0)).fio_fails = true;
  sim_->traffic.proxy_measures = true;
  sim_->run(900);
  EXPECT_EQ(view(key(1)).measurement.value().source, classifier::Source::kFio);
  EXPECT_NEAR(view(key(0)).measurement.value().iops() / topology_.disks[0].iops, 1, 0.15);
}

}  // namespace
}  // namespace bacos::simulation
