#include <gmock/gmock.h>

#include <cmath>

#include "base/json.h"
#include "planner/advice/write_time.h"
#include "planner/formats/stored_steps.h"
#include "planner/formats/timings_file.h"
#include "planner/steps/forecast.h"
#include "tests/base/throws.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

// Each step takes 100 s, and three times its rated seconds.
StepHistory linear_history() {
  StepHistory history;
  for (const double rated : {10, 40, 160, 20, 80, 320, 10, 160})
    history.add({rated, 100 + 3 * rated, 7});
  return history;
}

// Three servers of a slow and a fast disk, with 100 small objects in each of 48 replicas.
TestCluster small_objects_cluster() {
  TestCluster cluster =
      cluster_of({{1, 1, 10}, {1, 1, 100}, {2, 1, 10}, {2, 1, 100}, {3, 1, 10}, {3, 1, 100}}, 3, 4);
  for (auto& [id, disk] : cluster.conditions().disks) disk.used_bytes = 8 * 100 * 4096;
  return cluster;
}

TEST(CopyRating, FollowsTheBusiestDiskInEitherDirection) {
  TestCluster cluster = small_objects_cluster();
  const CopyRater rater(cluster.builder, cluster.conditions().disks, {}, 4096);
  const std::vector<ring::Move> off_the_slow = {{0, 0, 0, 1}, {1, 0, 0, 1}, {2, 1, 2, 3}};
  const std::vector<ring::Move> onto_the_slow = {{0, 0, 1, 0}};
  EXPECT_NEAR(rater.rate(off_the_slow).rated_seconds, 200 * 0.1, 1e-9);
  EXPECT_NEAR(rater.rate(off_the_slow).busiest_bytes, 200 * 4096, 1e-3);
  EXPECT_NEAR(rater.rate(onto_the_slow).rated_seconds, 100 * 0.3, 1e-9);
  EXPECT_FALSE(rater.rate(off_the_slow).receiving);
  EXPECT_TRUE(rater.rate(onto_the_slow).receiving);
}

TEST(CopyRating, AFastDiskDrainsAtItsNeighboursSpeed) {
  TestCluster cluster = small_objects_cluster();
  Disks& disks = cluster.conditions().disks;
  EXPECT_NEAR(CopyRater(cluster.builder, disks, {}, 4096).rate_drain(1).rated_seconds, 800 * 0.3,
              1e-6);
  disks[1].read_iops = disks[1].write_iops = 0;
  EXPECT_NEAR(CopyRater(cluster.builder, disks, {}, 4096).rate_drain(0).rated_seconds, 800 * 0.3,
              1e-6);
}

TEST(Pace, PredictsStepsOfSizesThatItDidNotSee) {
  const Pace pace(linear_history(), {});
  for (const double rated : {0, 60, 1000})
    EXPECT_NEAR(pace.step_seconds({rated}) / (100 + 3 * rated), 1, 0.04) << rated;
  EXPECT_EQ(pace.checks_seconds(), 7);
}

TEST(Pace, SendersAndReceiversEachSetTheirOwn) {
  StepHistory history = linear_history();
  const CopyWork received{.rated_seconds = 400, .receiving = true};
  EXPECT_NEAR(Pace(history, {}).step_seconds(received) / (100 + 2 * 3 * 400), 1, 0.04);
  history.add({.rated_seconds = 100, .seconds = 100 + 9 * 100, .receiving = true});
  const Pace pace(history, {});
  EXPECT_NEAR(pace.step_seconds(received) / (100 + 9 * 400), 1, 0.04);
  EXPECT_NEAR(pace.step_seconds({400}) / (100 + 3 * 400), 1, 0.04);
}

TEST(Pace, AStepThatAFaultHeldUpCountsLittle) {
  StepHistory history = linear_history();
  history.add({80, 86400, 86400});
  const Pace pace(history, {});
  EXPECT_NEAR(pace.step_seconds({80}) / 340, 1, 0.1);
  EXPECT_EQ(pace.checks_seconds(), 7);
}

TEST(Pace, FollowsALastingChange) {
  StepHistory history = linear_history();
  for (int step = 0; step < 40; ++step) history.add({80, 1000});
  EXPECT_EQ(history.steps.size(), StepHistory::kKeptSteps);
  EXPECT_NEAR(Pace(history, {}).step_seconds({80}), 1000, 1);
}

TEST(Pace, FallsBackOnTheConfiguredRate) {
  const UntimedPace untimed{.overhead_seconds = 20, .bytes_per_second = 1e6};
  EXPECT_EQ(Pace({}, untimed).step_seconds({5, 1e9}), 1020);
  for (const double nearly_empty : {0.0, 0.001}) {
    const Pace pace({.steps = {{nearly_empty, 30}}}, untimed);
    EXPECT_NEAR(pace.step_seconds({nearly_empty, 1}), 30, 1e-6);
    EXPECT_EQ(pace.step_seconds({5000, 1e9}), 1020);
  }
}

TEST(Pace, ARunningStepIsJudgedByItsProgress) {
  EXPECT_EQ(running_seconds_left(100, 0, 0), 100);
  EXPECT_NEAR(running_seconds_left(100, 50, 0.5), 50, 1e-9);
  EXPECT_LT(running_seconds_left(100, 18, 0.9), 20);
  EXPECT_GT(running_seconds_left(100, 80, 0.4), 30);
  EXPECT_GT(running_seconds_left(100, 1000, 0), 100);
  EXPECT_EQ(running_seconds_left(100, 10, 1), 0);
}

class Outlines : public testing::Test {
 protected:
  Outline outline(double alpha, double growth = 1) {
    return outline_steps(cluster_.builder, plan_.target,
                         {cluster_.step_request(1), plan_.replicas_to_move, alpha, growth},
                         {cluster_.builder, cluster_.conditions().disks, {}, 4096}, pace_);
  }

  TestCluster cluster_ = mixed_cluster().reading(0.8).filled(1e-6);
  Plan plan_ = make_plan(cluster_.builder, cluster_.request);
  Pace pace_{{}, {.overhead_seconds = 60, .bytes_per_second = 1e15}};
};

TEST_F(Outlines, CoverEveryMoveAtAnyAlpha) {
  cluster_.builder.min_part_hours = 0;
  for (const double alpha : {1.0, 0.25, 0.01}) {
    const Outline made = outline(alpha);
    std::size_t moves = 0;
    std::size_t steps = 0;
    for (const OutlinedStep& step : made.steps) {
      moves += step.moves * step.count;
      steps += step.count;
    }
    EXPECT_TRUE(made.complete);
    EXPECT_EQ(moves, plan_.replicas_to_move);
    EXPECT_EQ(steps, walk_checked(cluster_, plan_.target, alpha).size());
    EXPECT_NEAR(forecast_steps(made, pace_, made.from_s, 5).seconds, 5 + 60.0 * steps, 0.01);
  }
  EXPECT_LT(outline(0.1, 1.5).steps.size(), outline(0.1).steps.size());
}

TEST_F(Outlines, WaitForMinPartHours) {
  const Outline made = outline(1);
  ASSERT_EQ(made.steps.size(), 3U);
  const Forecast forecast = forecast_steps(made, pace_, made.from_s, 0);
  EXPECT_NEAR(forecast.steps[2].starts_in_seconds - forecast.steps[0].starts_in_seconds, 7200, 1);
}

TEST(Forecast, CountsAWaitDownAndKeepsTheHours) {
  const Pace pace({}, {.overhead_seconds = 60});
  const Outline outline{.from_s = 1000, .steps = {{.moves = 1, .count = 2, .wait_seconds = 500}}};
  EXPECT_EQ(forecast_steps(outline, pace, 1200, 0).seconds, 300 + 120);
  const auto on_the_hour = [](double time_s) { return 3600 * std::ceil(time_s / 3600); };
  EXPECT_EQ(forecast_steps(outline, pace, 1200, 0, on_the_hour).seconds, 7260 - 1200);
}

TEST(StepHistory, IsStoredWhole) {
  const Json stored = linear_history();
  EXPECT_EQ(stored.at("steps").size(), linear_history().steps.size());
  EXPECT_EQ(Json(stored.get<StepHistory>()), stored);
}

TEST(TimingsFile, IsReadAndNamesItsFaults) {
  const Json step = {{"rated_seconds", 5}, {"seconds", 9}, {"receiving", true}};
  const Json document = {{"version", 1}, {"object_bytes", 100}, {"steps", {step, step, step}}};
  const StepHistory history = parse_timings(document.dump(), "t");
  ASSERT_EQ(history.steps.size(), 3U);
  EXPECT_EQ(history.object_bytes, 100);
  EXPECT_EQ(history.steps[2].seconds, 9);
  EXPECT_TRUE(history.steps[2].receiving);
  Json faulty = document;
  faulty["steps"][2]["seconds"] = 0;
  EXPECT_ERROR(parse_timings(faulty.dump(), "t"), InputError, "t: step 3: \"seconds\"");
  faulty["steps"] = Json::array();
  EXPECT_ERROR(parse_timings(faulty.dump(), "t"), InputError, "no step");
  EXPECT_ERROR(parse_timings("[]", "t"), InputError, "not timings");
}

BulkWrite write_of(double requests, double request_bytes) {
  return {1,    4,   requests * request_bytes, request_bytes, request_bytes, 1e9, 1e9, 1e8, 6e7,
          2e-4, 1e-3};
}

double true_seconds(BulkWrite write) {
  write.disk_bytes_per_second = 2e7;
  write.disk_latency_seconds = 0;
  write.sync_seconds = 0.05;
  return write_time(write).synced_seconds;
}

TEST(WriteCalibration, TwoSizesTellBytesFromRequests) {
  std::vector<TimedWrite> timed;
  for (const BulkWrite& write : {write_of(400, 1e4), write_of(100, 4e6)})
    timed.push_back({write, true_seconds(write)});
  const BulkWrite unseen = write_of(9000, 5e5);
  EXPECT_NEAR(write_time(calibrate_disks(unseen, timed)).synced_seconds / true_seconds(unseen), 1,
              1e-6);
}

TEST(WriteCalibration, FollowsTheNearestSizes) {
  // A request costs the same up to 1 MB, and from there on in proportion to its size.
  const auto seconds_of = [](double bytes) { return 50 * std::max(1.0, bytes / 1e6); };
  std::vector<TimedWrite> timed;
  for (const double bytes : {4e6, 1e4, 1e6})
    timed.push_back({write_of(400, bytes), seconds_of(bytes)});
  for (const double bytes : {2e3, 5e5, 1e6, 2e6, 8e6}) {
    const double seconds = write_time(calibrate_disks(write_of(400, bytes), timed)).synced_seconds;
    EXPECT_NEAR(seconds / seconds_of(bytes), 1, 0.05) << bytes;
  }
}

TEST(WriteCalibration, OneSizeScalesTheDisks) {
  const std::vector<TimedWrite> timed = {{write_of(400, 1e6), 30}};
  EXPECT_NEAR(write_time(calibrate_disks(timed[0].write, timed)).synced_seconds, 30, 1e-6);
  const std::vector<TimedWrite> too_fast = {{write_of(400, 1e6), 0.01}};
  EXPECT_ERROR(calibrate_disks(timed[0].write, too_fast), InputError, "faster than the links");
}

}  // namespace
}  // namespace bacos::planner
