#include "tests/planner/clusters.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>

#include "planner/steps/step_walker.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/metrics.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::planner {
namespace {

std::array<std::size_t, 3> domains_spanned(const ring::Builder& builder, ring::Partition partition,
                                           const std::set<DeviceId>& dead) {
  std::set<std::int64_t> regions;
  std::set<std::pair<std::int64_t, std::int64_t>> zones;
  std::set<std::string> servers;
  for (const DeviceId id : ring::replicas_of(builder.table, partition)) {
    if (dead.contains(id)) continue;
    const ring::Device& device = *builder.devices[id];
    regions.insert(device.region);
    zones.emplace(device.region, device.zone);
    servers.insert(device.ip);
  }
  return {regions.size(), zones.size(), servers.size()};
}

// Keeps its own record of each disk's bytes and each partition's last move.
class StepChecker {
 public:
  StepChecker(const TestCluster& cluster, std::size_t budget, const std::set<DeviceId>& dead)
      : request_(cluster.request), budget_(budget), dead_(dead), before_(cluster.builder) {
    const std::vector<std::size_t> counts = ring::replica_counts(before_);
    for (const auto& [id, disk] : request_.conditions.disks) {
      used_[id] = disk.used_bytes.value_or(0);
      if (counts[id] > 0) replica_bytes_ = used_[id] / static_cast<double>(counts[id]);
    }
  }

  void check(const ring::Builder& after, std::int64_t at_s) {
    ASSERT_EQ(ring::faults(after), std::vector<std::string>());
    EXPECT_GT(after.version, before_.version);
    const std::vector<ring::Move> moves = ring::moves_between(before_.table, after.table);
    const auto is_live = [&](const ring::Move& move) { return !dead_.contains(move.from); };
    EXPECT_LE(static_cast<std::size_t>(std::ranges::count_if(moves, is_live)), budget_);
    EXPECT_LE(ring::diff(before_.table, after.table).most_moved_in_one_partition, 1U);
    for (const ring::Move& move : moves) {
      check_partition(move, after, at_s);
      used_[move.to] += replica_bytes_;
      EXPECT_LE(used_[move.to], request_.limits.max_fill *
                                    request_.conditions.disks.at(move.to).capacity_bytes *
                                    (1 + 1e-9));
    }
    for (const ring::Move& move : moves) used_[move.from] -= replica_bytes_;
    before_ = after;
  }

 private:
  void check_partition(const ring::Move& move, const ring::Builder& after, std::int64_t at_s) {
    EXPECT_FALSE(dead_.contains(move.to));
    EXPECT_EQ(after.hours_since_move[move.partition], 0);
    const auto [last, is_first] = moved_at_s_.emplace(move.partition, at_s);
    if (!is_first && !dead_.contains(move.from)) {
      EXPECT_GE(at_s - last->second, after.min_part_hours * 3600);
    }
    last->second = at_s;
    if (request_.limits.allow_dispersion_loss) return;
    const auto had = domains_spanned(before_, move.partition, dead_);
    const auto has = domains_spanned(after, move.partition, dead_);
    for (std::size_t level = 0; level < had.size(); ++level) {
      EXPECT_GE(has[level], had[level]) << "partition " << move.partition;
    }
  }

  const PlanRequest& request_;
  std::size_t budget_;
  std::set<DeviceId> dead_;
  ring::Builder before_;
  double replica_bytes_ = 0;
  std::map<DeviceId, double> used_;
  std::map<ring::Partition, std::int64_t> moved_at_s_;
};

}  // namespace

TestCluster& TestCluster::reading(double share) {
  conditions().workload.read_share = share;
  return *this;
}

TestCluster& TestCluster::filled(double fill) {
  const std::vector<std::size_t> counts = ring::replica_counts(builder);
  double densest = 0;
  for (const auto& [id, disk] : conditions().disks) {
    densest = std::max(densest, static_cast<double>(counts[id]) / disk.capacity_bytes);
  }
  for (auto& [id, disk] : conditions().disks) {
    disk.used_bytes = fill * static_cast<double>(counts[id]) / densest;
  }
  return *this;
}

TestCluster& TestCluster::with_separate_budgets() {
  for (auto& [id, disk] : conditions().disks) disk.mixed_iops = disk.read_iops + disk.write_iops;
  return *this;
}

StepRequest TestCluster::step_request(std::size_t max_moves) const {
  return {.max_moves = max_moves,
          .disks = request.conditions.disks,
          .policy = request.conditions.policy,
          .limits = request.limits,
          .now_s = builder.move_epoch_s};
}

TestCluster cluster_of(const std::vector<TestDisk>& disks, double replicas, int part_power) {
  TestCluster cluster{.builder = ring::create_builder(part_power, replicas, 1)};
  for (const TestDisk& disk : disks) {
    const DeviceId id = ring::add_device(
        cluster.builder, {.region = disk.region,
                          .zone = disk.zone > 0 ? disk.zone : disk.server,
                          .ip = fmt::format("127.0.0.{}", disk.server),
                          .port = 6200,
                          .device = fmt::format("d{}", cluster.builder.devices.size()),
                          .weight = disk.gigabytes});
    cluster.conditions().disks[id] = {.read_iops = disk.iops,
                                      .write_iops = disk.iops,
                                      .capacity_bytes = disk.gigabytes * 1e9,
                                      .class_name = disk.iops < 40   ? "slow"
                                                    : disk.iops < 80 ? "medium"
                                                                     : "fast"};
  }
  ring::rebalance(cluster.builder, {.seed = 1, .now_s = 1'700'000'000});
  ring::pretend_min_part_hours_passed(cluster.builder);
  cluster.conditions().workload = {.clients = 25, .read_share = 0.8};
  return cluster.filled(0.01);
}

TestCluster paper_cluster() {
  return cluster_of({{1, 10, 15}, {1, 20, 50}, {1, 40, 100}, {2, 40, 15}, {2, 40, 15}, {2, 40, 15}},
                    2);
}

TestCluster mixed_cluster() {
  TestCluster cluster =
      cluster_of({{1, 40, 12}, {1, 20, 50}, {2, 40, 12}, {2, 20, 50}, {3, 40, 12}, {3, 20, 50}}, 3);
  for (std::size_t row = 0; row < 3; ++row) {
    for (ring::Partition partition = 0; partition < cluster.builder.partition_count();
         ++partition) {
      cluster.builder.table[row][partition] = 2 * row + (partition % 3 == 2 ? 1 : 0);
    }
  }
  return cluster.filled(0.01);
}

TestCluster random_cluster(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto pick = [&](std::vector<double> choices) { return choices[random() % choices.size()]; };
  const double replicas = pick({1, 2, 2.5, 3, 3, 3, 4, 6});
  const auto regions = static_cast<int>(pick({1, 1, 2}));
  const auto zones = static_cast<int>(pick({1, 2, 3, 4, 5}));
  const auto servers = static_cast<std::size_t>(pick({1, 2, 3, 4, 6, 8}));
  std::vector<TestDisk> disks(static_cast<std::size_t>(replicas + pick({1, 3, 6, 12})));
  for (TestDisk& disk : disks) {
    const auto server = static_cast<int>(random() % servers);
    disk = {server + 1, pick({10, 20, 40, 40}), pick({15, 15, 50, 100, 2000}), server % zones + 1,
            server % regions + 1};
  }
  TestCluster cluster = cluster_of(disks, replicas, 6);
  if (replicas == 6) cluster.conditions().policy.data_fragments = 4;
  if (random() % 3 == 0) cluster.with_separate_budgets();
  cluster.builder.min_part_hours = static_cast<int>(pick({0, 1, 24}));
  cluster.request.limits.allow_dispersion_loss = random() % 5 == 0;
  cluster.request.limits.read_steering = random() % 5 != 0;
  cluster.reading(pick({0, 0.5, 0.8, 0.98, 1}));
  return cluster.filled(pick({0.01, 0.4, 0.7, 0.8, 0.9}));
}

double sum_of_iops(const TestCluster& cluster) {
  double sum = 0;
  for (const auto& [id, disk] : cluster.request.conditions.disks) sum += disk.read_iops;
  return sum;
}

std::vector<ring::Builder> walk_checked(const TestCluster& cluster, const ring::Builder& target,
                                        double alpha, const std::set<DeviceId>& dead,
                                        Arrival arrival) {
  const Policy& policy = cluster.request.conditions.policy;
  StepRequest request = cluster.step_request(
      move_budget(count_moves(cluster.builder.table, target.table, policy), alpha));
  request.dead = dead;
  StepChecker checker(cluster, request.max_moves, dead);
  std::vector<ring::Builder> steps;
  StepWalker walker(cluster.builder, target, request);
  while (walker.advance()) {
    checker.check(walker.step().builder, walker.now_s());
    steps.push_back(walker.step().builder);
    walker.let_pass(cluster.builder.min_part_hours * ring::kSecondsPerHour);
  }
  const Step& last = walker.step();
  if (arrival == Arrival::kOptional) return steps;
  EXPECT_EQ(last.status, StepStatus::kDone) << last.reason;
  EXPECT_EQ(count_moves(last.builder.table, target.table, policy), 0U);
  EXPECT_EQ(last.builder.devices, target.devices);
  return steps;
}

}  // namespace bacos::planner
