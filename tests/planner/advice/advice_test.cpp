#include <gmock/gmock.h>

#include "base/error.h"
#include "planner/advice/design_search.h"
#include "planner/advice/hardware.h"
#include "planner/advice/headroom.h"
#include "planner/advice/write_time.h"
#include "planner/model/copying.h"
#include "planner/plan/profile_plan.h"
#include "tests/base/throws.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

constexpr double kMebibyte = 1 << 20;

BulkWrite published_write(double mebibytes) {
  return {8,     4,     mebibytes * kMebibyte, kMebibyte,      64 * 1024,
          125e6, 125e6, 200 * kMebibyte,       60 * kMebibyte, 0.0002,
          0.0008};
}

TEST(Timing, ReproducesThePublishedExample) {
  const WriteTime time = write_time(published_write(64), Counting::kAsPublished);
  EXPECT_NEAR(time.network_bytes_per_second / kMebibyte, 346.536, 0.001);
  EXPECT_NEAR(time.buffered_seconds, 1.49028, 1e-5);
  EXPECT_NEAR(time.synced_seconds, 3.67481, 1e-5);
  EXPECT_NEAR(write_time(published_write(64)).buffered_seconds, 1.49028 + 7 * 16 * 0.0008, 1e-5);
}

TEST(Timing, MoreDataNeverTakesLessTimeOnceCorrected) {
  const auto falls = [](Counting counting) {
    bool fell = false;
    for (int mebibytes = 1; mebibytes < 300; ++mebibytes) {
      fell = fell || write_time(published_write(mebibytes + 1), counting).buffered_seconds <
                         write_time(published_write(mebibytes), counting).buffered_seconds;
    }
    return fell;
  };
  EXPECT_TRUE(falls(Counting::kAsPublished));
  EXPECT_FALSE(falls(Counting::kAllSenders));
}

TEST(Timing, ACopyWaitsForTheBusiestDisk) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 4);
  for (auto& [id, disk] : cluster.conditions().disks) disk.used_bytes = 16 * 100 * 4096;
  const std::vector<ring::Move> moves = {{0, 0, 0, 2}, {1, 1, 1, 2}};
  EXPECT_NEAR(copy_seconds(cluster.builder, cluster.conditions(), moves).value_or(0), 200 * 0.03,
              1e-9);
}

TEST(Headroom, CountsClientsAndDays) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 4).filled(0.5).reading(1);
  cluster.conditions().workload.clients = 1;
  const auto headroom = [&](const Expectations& expectations) {
    return headroom_of(cluster.builder, cluster.conditions(), {}, {}, expectations);
  };
  const Headroom room = headroom({0.2, {.data = 0.01, .traffic = 0.01}});
  EXPECT_NEAR(room.used, 1 / 0.015 / 300, 1e-6);
  EXPECT_NEAR(room.clients_within_goal.value_or(0), 300 * 0.2, 1);
  EXPECT_NEAR(room.days_of_space.value_or(0), 70, 1e-6);
  EXPECT_NEAR(room.days_of_throughput.value_or(0), 100 * (0.95 * 4.5 - 1), 1e-3);
  EXPECT_EQ(room.runs_out_first, "space");
  EXPECT_EQ(headroom({0.001, {.traffic = 0.01, .data_is_flat = true}}).runs_out_first,
            "disk reads");
  EXPECT_EQ(headroom({0.001}).clients_within_goal, 0);
}

TEST(Headroom, WhatIsExhaustedComesFirstAndAnUnknownTrendIsNotNever) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 4).filled(0.25).reading(1);
  const auto headroom = [&](double clients, const Growth& growth) {
    cluster.conditions().workload.clients = clients;
    return headroom_of(cluster.builder, cluster.conditions(), {}, {}, {.growth = growth});
  };
  const Headroom saturated = headroom(100, {.data = 0.1, .traffic_is_flat = true});
  EXPECT_LT(saturated.used, 0.999);
  EXPECT_EQ(saturated.days_of_throughput, 0);
  EXPECT_EQ(saturated.runs_out_first, "disk reads");
  EXPECT_EQ(headroom(4, {.data = 0.001}).runs_out_first, "disk reads");
  EXPECT_EQ(headroom(4, {.data = 0.001, .traffic_is_flat = true}).runs_out_first, "space");
}

constexpr std::string_view kParts =
    "name,kind,price,capacity_gb,iops,bays\n"
    "hard,disk,75,1000,100,\nflash,disk,500,500,5000,\nfront,proxy,500,,,\nbox,server,1000,,,2\n";

TEST(Hardware, RanksTheCheapestThatMeetsTheGoalsFirst) {
  const auto design = [](const char* name, double seconds, double hours, double cost) {
    return Design{
        .description = name, .cost = cost, .response_seconds = seconds, .downtime_hours = hours};
  };
  const std::vector designs = {design("cheap", 11, 1, 100), design("dear", 1, 1, 1100),
                               design("fair", 4, 1, 500), design("beaten", 5, 1, 600)};
  const std::vector<Design> ranked = rank_designs(designs, {});
  EXPECT_EQ(ranked[0].description, "cheap");
  EXPECT_NEAR(ranked[1].distance, 0.5, 1e-9);
  EXPECT_EQ(rank_designs(designs, {.response_seconds = 10})[0].description, "fair");
  for (const Design& each : ranked) EXPECT_EQ(each.unbeaten, each.description != "beaten");
  EXPECT_EQ(rank_designs(designs, {.budget = 550, .response_seconds = 10}).size(), 1U);
}

TEST(Hardware, DesignsHoldTheDataAndKeepTheBudget) {
  const Goals goals{.budget = 9000, .response_seconds = 0.02, .downtime_hours = 1};
  const PlanRequest request{.conditions = {.workload = {.clients = 50, .read_share = 1}}};
  std::vector<Design> designs =
      rank_designs(new_designs(parse_catalogue(kParts, "c"), request, 3, 1e12, goals), goals);
  ASSERT_FALSE(designs.empty());
  for (Design& design : designs) {
    auto& parts = design.parts;
    EXPECT_GE(0.85 * (1000 * parts["hard"] + 500 * parts["flash"]), 3000);
    EXPECT_EQ(design.cost,
              75 * parts["hard"] + 500 * (parts["flash"] + parts["front"]) + 1000 * parts["box"]);
    EXPECT_LE(design.cost, 9000);
  }
  EXPECT_GT(designs[0].parts["flash"], 0);
  EXPECT_GT(designs[0].parts["front"], 1);
}

TEST(Hardware, MoreMoneyKeepsTheChoice) {
  const PlanRequest request{.conditions = {.workload = {.clients = 80, .read_share = 0.8}}};
  const PartCatalogue catalogue = parse_catalogue(kParts, "c");
  const auto choice = [&](std::optional<double> budget) {
    const Goals goals{.budget = budget, .response_seconds = 0.05};
    return rank_designs(new_designs(catalogue, request, 3, 2e12, goals), goals).at(0);
  };
  const Design unlimited = choice({});
  for (const double factor : {1.0, 1.7, 30.0})
    EXPECT_EQ(choice(factor * unlimited.cost).description, unlimited.description);
}

TEST(Hardware, ADesignMustCarryAGivenRate) {
  const PlanRequest request{
      .conditions = {.workload = {.read_share = 0.8, .requests_per_second = 20'000}}};
  const std::vector<Design> designs =
      rank_designs(new_designs(parse_catalogue(kParts, "c"), request, 3, 1e12, {}), {});
  ASSERT_FALSE(designs.empty());
  for (const Design& design : designs) EXPECT_NEAR(design.requests_per_second, 20'000, 1e-3);
}

TEST(Hardware, PlansFewOfManyCandidatesAndFindsNearlyTheCheapest) {
  int plans = 0;
  std::vector<DesignCandidate> candidates;
  for (int disks = 1; disks <= 5000; ++disks) {
    const Design design{.cost = 10.0 * disks, .response_seconds = 0.01 + 30.0 / disks};
    candidates.push_back({design.cost, 100.0 * disks, [&plans, design] {
                            ++plans;
                            return std::vector{design};
                          }});
  }
  const Goals goals{.response_seconds = 0.04};
  EXPECT_NEAR(rank_designs(search_designs(candidates, goals, 20), goals).at(0).cost, 10'000, 200);
  EXPECT_LE(plans, 20);
}

TEST(Hardware, BuysNothingThatHasNoPrice) {
  const TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6);
  const PartCatalogue disks =
      parse_catalogue("name,kind,price,capacity_gb,iops\nhard,disk,75,1000,100\n", "c");
  EXPECT_THAT(new_designs(disks, cluster.request, 3, 1e12, {}), testing::IsEmpty());
  for (const Design& design : additions(disks, cluster.builder, cluster.request, 1, {}))
    EXPECT_EQ(design.parts.size(), design.parts.count("hard"));
}

TEST(Hardware, FullServersGetNoMoreDisks) {
  const TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6).filled(0.9);
  const Goals goals{.free_bays = 0};
  const std::vector<Design> designs =
      additions(parse_catalogue(kParts, "c"), cluster.builder, cluster.request, 1, goals);
  EXPECT_EQ(rank_designs(designs, goals).at(0).description, "add 3 x box, each with 2 x hard");
}

TEST(Hardware, BuysOnlyWhenTodaysDisksFallShort) {
  const auto cost_at = [](double fill) {
    const TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6).filled(fill);
    const Goals goals{.budget = 1e6, .response_seconds = 100};
    return rank_designs(
               additions(parse_catalogue(kParts, "c"), cluster.builder, cluster.request, 1, goals),
               goals)
        .at(0)
        .cost;
  };
  EXPECT_EQ(cost_at(0.5), 0);
  EXPECT_EQ(cost_at(0.9), 3 * 75);
}

TEST(Hardware, ADiskOfUnknownSizeHasNoRoom) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}, {4}}, 3, 4).filled(0.1);
  const auto today_holds = [&](double data_bytes) {
    return additions({}, cluster.builder, cluster.request, 1, {}, data_bytes).front().holds_data;
  };
  const double one_disk_bytes = cluster.conditions().disks.at(1).capacity_bytes;
  ASSERT_TRUE(today_holds(one_disk_bytes));
  cluster.conditions().disks.at(0).capacity_bytes = 0;
  EXPECT_TRUE(today_holds(0.8 * one_disk_bytes));
  EXPECT_FALSE(today_holds(one_disk_bytes));
  for (auto& [id, disk] : cluster.conditions().disks) disk.capacity_bytes = 0;
  EXPECT_ERROR(today_holds(1), InputError, "no disk's size is known");
}

TEST(Hardware, AnAdditionIsJudgedAsBalanced) {
  const TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6);
  const Goals goals{.budget = 225};
  const std::vector<Design> designs = rank_designs(
      additions(parse_catalogue(kParts, "c"), cluster.builder, cluster.request, 1, goals), goals);
  ASSERT_EQ(designs.size(), 2U);
  const auto [nothing, three_disks] = std::ranges::minmax(designs, {}, &Design::cost);
  EXPECT_NEAR(three_disks.requests_per_second / nothing.requests_per_second, 1.9, 0.2);
}

TEST(Hardware, AnAdditionBringsItsOwnFailureRate) {
  const TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6);
  const auto downtime_with = [&](double mttf_hours) {
    PartCatalogue catalogue = parse_catalogue(kParts, "c");
    for (DiskOffer& offer : catalogue.disks) offer.mttf_hours = mttf_hours;
    const Goals goals{.budget = 225};
    return rank_designs(additions(catalogue, cluster.builder, cluster.request, 2, goals), goals)
        .back()
        .downtime_hours;
  };
  EXPECT_GT(downtime_with(1), 2 * downtime_with(1e7));
}

TEST(Hardware, AdditionsFillTheIdsOfRemovedDisks) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}}, 3, 6);
  cluster.builder.devices.resize(12);
  EXPECT_THAT(
      additions(parse_catalogue(kParts, "c"), cluster.builder, cluster.request, 1, {.budget = 450}),
      testing::Contains(testing::Field(&Design::description, "add 1 x hard to each of 3 servers")));
}

TEST(Day, HeatBeatsPlanningForUniformReads) {
  TestCluster cluster = mixed_cluster().reading(1);
  const Plan uniform = make_plan(cluster.builder, cluster.request);
  WorkloadProfile profile{.phases = {{cluster.conditions().workload, 1, 1}}};
  for (ring::Partition partition = 0; partition < 24; ++partition)
    profile.hot_read_shares[partition] = 0.4 / (partition + 2) / 1.5;
  const ProfilePlan planned = plan_day(cluster.builder, cluster.request, profile);
  walk_checked(cluster, planned.plan.target, 0.25);
  cluster.conditions().read_heat = read_heat_of(profile, cluster.builder);
  EXPECT_GT(planned.plan.after.prediction.peak_requests_per_second, 0.9 * sum_of_iops(cluster));
  EXPECT_GT(planned.plan.after.prediction.peak_requests_per_second,
            1.1 * predict(uniform.target, cluster.conditions(), uniform.read_weights)
                      .peak_requests_per_second);
}

TEST(Day, OneRingServesAllPhases) {
  const TestCluster cluster = mixed_cluster();
  WorkloadProfile profile{.phases = {{{25, 1}, 600, 0.6}, {{25, 0.5}, 400, 0.4}}};
  const ProfilePlan planned = plan_day(cluster.builder, cluster.request, profile);
  EXPECT_EQ(planned.planned_for.read_share, 0.5);
  for (const PhasePlan& phase : planned.phases)
    EXPECT_GT(phase.requests_per_second_after, 2.5 * phase.requests_per_second_before);

  EXPECT_EQ(quietest_hours(profile, 2), std::nullopt);
  profile.requests_per_second_by_hour.assign(24, 9);
  profile.requests_per_second_by_hour[23] = profile.requests_per_second_by_hour[0] = 1;
  EXPECT_EQ(quietest_hours(profile, 2), 23);
}

}  // namespace
}  // namespace bacos::planner
