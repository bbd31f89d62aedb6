#include <gmock/gmock.h>

#include <stop_token>

#include "base/stop.h"
#include "planner/advice/hardware.h"
#include "planner/advice/headroom.h"
#include "planner/matrix/training.h"
#include "planner/model/calibration.h"
#include "planner/placement/draft.h"
#include "planner/placement/linear_program.h"
#include "planner/plan/offline_steps.h"
#include "planner/steps/forecast.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

class Cancellation : public testing::Test {
 protected:
  Cancellation() { cluster.request.stop = source.get_token(); }

  std::stop_source source;
  TestCluster cluster = mixed_cluster();
  const ring::Builder& builder = cluster.builder;
  const PlanRequest& request = cluster.request;
  const Conditions& conditions = request.conditions;
};

TEST_F(Cancellation, EndsEveryKindOfPlanning) {
  source.request_stop();
  EXPECT_THROW(make_plan(builder, request), Cancelled);
  EXPECT_THROW(plan_day(builder, request, {.phases = {{conditions.workload, 1, 1}}}), Cancelled);
  EXPECT_THROW(plan_device_weights(builder, request, {{0, 0}}), Cancelled);
  EXPECT_THROW(best_read_weights(builder, conditions, {}, request.stop), Cancelled);
  EXPECT_THROW(predict_rows(builder, conditions, {}, {}, request.stop), Cancelled);
  EXPECT_THROW(calibrate(builder, conditions, {}, {100, 0.1}, request.stop), Cancelled);
}

TEST_F(Cancellation, EndsEveryKindOfAdvice) {
  source.request_stop();
  const PartCatalogue catalogue = parse_catalogue(
      "name,kind,price,capacity_gb,iops\nd,disk,1,1000,100\ns,server,1\np,proxy,1\n", "c");
  EXPECT_THROW(headroom_by_phase(builder, conditions, {{conditions.workload}},
                                 {.read_steering = false}, {}, request.stop),
               Cancelled);
  EXPECT_THROW(new_designs(catalogue, request, 3, 1e12, {}), Cancelled);
  EXPECT_THROW(additions(catalogue, builder, request, 1, {}), Cancelled);
  EXPECT_THROW(rank_designs({Design()}, {}, request.stop), Cancelled);
}

TEST_F(Cancellation, EndsPlacementAndTheSolver) {
  source.request_stop();
  const DomainRules rules(builder.devices, builder.replicas);
  Draft draft(builder, rules, Counts(builder.devices.size(), 100), request.stop);
  Counts quotas = draft.counts();
  --quotas[0];
  ++quotas[1];
  EXPECT_THROW(evacuate_dead(draft, {}), Cancelled);
  EXPECT_THROW(meet_quotas(draft, quotas, {std::vector<double>(quotas.size(), 1)}), Cancelled);
  EXPECT_THROW(pair_replicas(draft, conditions, 0), Cancelled);
  LinearProgram program(request.stop);
  program.constrain({{program.add_variable(0, 2), 1}}, 1, 2);
  EXPECT_THROW(program.solve(), Cancelled);
}

TEST_F(Cancellation, EndsAWalkHalfway) {
  Plan plan = make_plan(builder, request);
  int steps = 0;
  const auto stop_at_the_second = [&](const ring::Builder&) {
    if (++steps == 2) source.request_stop();
  };
  EXPECT_THROW(make_offline_steps(builder, request, {.alpha = 0.1}, plan, stop_at_the_second),
               Cancelled);
  EXPECT_EQ(steps, 2);
  const CopyRater rater(builder, conditions.disks, conditions.policy, 4096);
  EXPECT_THROW(
      outline_steps(builder, plan.target, {.first = {.stop = request.stop}}, rater, Pace({}, {})),
      Cancelled);
}

}  // namespace
}  // namespace bacos::planner
