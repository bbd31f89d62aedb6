// A finished plan stays put: under the next rebalance, under a second plan and under a small
// change.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <functional>
#include <random>

#include "base/files.h"
#include "base/process/process.h"
#include "base/text.h"
#include "planner/cluster/describe.h"
#include "planner/cluster/ring_plan.h"
#include "planner/rules/safety.h"
#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/metrics.h"
#include "ring/rebalance/rebalance.h"
#include "ring/rebalance/weights.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

// Prints how many replicas stock Swift moves in each builder.
constexpr const char* kStockRebalance = R"(
import sys
from swift.common.ring import RingBuilder
for path in sys.argv[1:]:
    builder = RingBuilder.load(path)
    builder.pretend_min_part_hours_passed()
    print(builder.rebalance(seed=1)[0])
)";

std::uint64_t seeds_to_try(std::uint64_t usual) {
  const char* asked = std::getenv("BACOS_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  return asked == nullptr ? usual : std::stoull(asked);
}

std::size_t moves_of_bacos(ring::Builder builder) {
  ring::pretend_min_part_hours_passed(builder);
  const ring::Table before = builder.table;
  ring::rebalance(builder, {.now_s = builder.move_epoch_s});
  return ring::moves_between(before, builder.table).size();
}

// Regions, unequal zones, an overload, erasure coding, and 30 to 90% full.
TestCluster uneven_cluster(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const auto pick = [&](std::vector<double> choices) { return choices[random() % choices.size()]; };
  const double replicas = pick({2, 3, 3, 3, 4, 6});
  const auto regions = static_cast<int>(pick({1, 1, 2, 3}));
  const auto zones = static_cast<int>(pick({2, 3, 3, 4, 6}));
  std::vector<TestDisk> disks;
  int server = 0;
  for (int zone = 1; zone <= zones; ++zone) {
    for (auto servers = static_cast<int>(pick({1, 2, 2, 3, 4})); servers > 0; --servers) {
      ++server;
      for (auto bays = static_cast<int>(pick({2, 3, 4}) + replicas / 6 * 2); bays > 0; --bays) {
        const bool fast = random() % 4 == 0;
        disks.push_back({server, fast ? pick({1920, 3840}) : pick({4000, 8000}),
                         fast ? pick({600, 9000}) : 150, zone, zone % regions + 1});
      }
    }
  }
  TestCluster cluster = cluster_of(disks, replicas, replicas > 4 ? 9 : 10);
  cluster.builder.overload = pick({0, 0, 0.1, 0.5});
  for (int round = 0; round < 8; ++round) {
    ring::rebalance(cluster.builder, {.now_s = cluster.builder.move_epoch_s});
    ring::pretend_min_part_hours_passed(cluster.builder);
  }
  if (replicas == 6) cluster.conditions().policy.data_fragments = 4;
  cluster.conditions().workload.clients = 4.0 * static_cast<double>(disks.size());
  return cluster.reading(pick({0.3, 0.8, 0.98})).filled(pick({0.3, 0.5, 0.7, 0.9}));
}

TestCluster arrived_at(TestCluster cluster, const ring::Builder& builder) {
  Disks& disks = cluster.conditions().disks;
  disks = Space(cluster.builder, disks).filled_to(disks, counts_of(builder));
  cluster.builder = builder;
  return cluster;
}

// Collects builders, and has both tools rebalance each of them.
class FixedPoint : public testing::Test {
 protected:
  void SetUp() override {
    std::string name = std::filesystem::temp_directory_path() / "bacos-fixed-point-XXXXXX";
    folder_ = ::mkdtemp(name.data());
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  // Those that follow may move 1% of the replicas more than this one.
  void start_from(const ring::Builder& builder) {
    start_ = entries_.size();
    add(builder, "the start");
  }

  void add(const ring::Builder& builder, const std::string& name) {
    command_.push_back(folder_ / std::to_string(entries_.size()));
    write_file_atomically(command_.back(), ring::serialize_builder(builder));
    entries_.push_back(
        {name, start_, moves_of_bacos(builder), ring::entry_count(builder.table) / 100});
  }

  // A cancelled rollout stays at one of these.
  std::vector<ring::Builder> add_steps(const TestCluster& cluster, const ring::Builder& target,
                                       const std::string& name,
                                       const std::set<DeviceId>& dead = {}) {
    std::vector<ring::Builder> steps = walk_checked(cluster, target, 0.34, dead);
    for (std::size_t at = 0; at < steps.size(); ++at) {
      if (at < 3 || at + 1 == steps.size())
        add(steps[at], fmt::format("{}, step {} of {}", name, at + 1, steps.size()));
    }
    return steps;
  }

  // The names of those on which a tool moves too much.
  std::vector<std::string> undone() const {
    const ProcessResult stock = run_process(command_, std::chrono::minutes(10));
    EXPECT_TRUE(stock.succeeded()) << stock.errors;
    const auto lines = split(trim(stock.output), '\n');
    std::vector<std::string> names;
    for (std::size_t at = 0; at < entries_.size(); ++at) {
      const Entry& entry = entries_[at];
      const auto judge = [&](const char* tool, std::size_t moves, std::size_t before) {
        if (moves <= before + entry.one_percent) return;
        names.push_back(fmt::format("{}: {} moves {}, and moved {}; 1% is {}", entry.name, tool,
                                    moves, before, entry.one_percent));
      };
      judge("bacos", entry.bacos_moves, entries_[entry.start].bacos_moves);
      judge("Swift", std::stoul(std::string(lines.at(at))),
            std::stoul(std::string(lines.at(entry.start))));
    }
    return names;
  }

 private:
  struct Entry {
    std::string name;
    std::size_t start = 0;
    std::size_t bacos_moves = 0;
    std::size_t one_percent = 0;
  };

  std::filesystem::path folder_;
  std::vector<std::string> command_ = {"/usr/bin/python3", "-c", kStockRebalance};
  std::vector<Entry> entries_;
  std::size_t start_ = 0;
};

TEST_F(FixedPoint, WeightsThatDoNotDescribeTheTableAreFoundOut) {
  ring::Builder builder = mixed_cluster().builder;
  start_from(builder);
  builder.devices[0]->weight = 30;
  add(builder, "reweighed");
  EXPECT_EQ(undone().size(), 2U);
}

TEST_F(FixedPoint, NoRebalanceUndoesAPlanAStepOrARollbackAndASecondPlanFindsNothing) {
  const std::uint64_t seeds = seeds_to_try(16);
  std::uint64_t moving = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    SCOPED_TRACE(seed);
    const TestCluster cluster = uneven_cluster(seed);
    const Plan plan = make_plan(cluster.builder, cluster.request);
    if (plan.outcome != Outcome::kRebalance) continue;
    ++moving;
    start_from(cluster.builder);
    const auto steps = add_steps(cluster, plan.target, fmt::format("plan {}", seed));
    const TestCluster after = arrived_at(cluster, steps.back());
    const Plan second = make_plan(after.builder, after.request);
    EXPECT_EQ(second.replicas_to_move, 0U) << second.reason;

    TestCluster halfway = arrived_at(cluster, steps[steps.size() / 2]);
    halfway.request.limits = {.max_fill = 1, .allow_dispersion_loss = true};
    const auto back = walk_checked(halfway, cluster.builder, 0.5, {}, Arrival::kOptional);
    add(back.at(0), fmt::format("rollback {}", seed));
  }
  EXPECT_GT(moving, seeds / 3);
  EXPECT_THAT(undone(), testing::IsEmpty());
}

TEST_F(FixedPoint, NoRebalanceUndoesAJoinADrainOrAnEvacuation) {
  for (std::uint64_t seed = 0; seed < seeds_to_try(8); ++seed) {
    SCOPED_TRACE(seed);
    TestCluster cluster = uneven_cluster(seed + 500);
    const auto some = static_cast<DeviceId>(seed * 7 % cluster.builder.devices.size());
    ring::Device spare = *cluster.builder.devices[some];
    spare.device = "spare";
    spare.weight = 0;
    const DeviceId added = ring::add_device(cluster.builder, spare);
    cluster.builder.devices_changed = false;
    cluster.conditions().disks[added] = {
        .read_iops = 150, .write_iops = 150, .capacity_bytes = 16e12, .used_bytes = 0};
    start_from(cluster.builder);
    const auto follow = [&](const char* name, const std::map<DeviceId, double>& weights,
                            const std::set<DeviceId>& dead) {
      const Plan plan = plan_device_weights(cluster.builder, cluster.request, weights, dead);
      if (dead.empty() || counts_of(plan.target)[some] == 0)
        add_steps(cluster, plan.target, fmt::format("{} {}", name, seed), dead);
    };
    follow("join", {{added, 12000}}, {});
    follow("drain", {{some, 0}}, {});
    follow("evacuation", {}, {some});
  }
  EXPECT_THAT(undone(), testing::IsEmpty());
}

TEST_F(FixedPoint, NoRebalanceUndoesAnEditOfTheClusterFile) {
  for (std::uint64_t seed = 0; seed < seeds_to_try(8); ++seed) {
    SCOPED_TRACE(seed);
    TestCluster cluster = uneven_cluster(seed + 700).filled(0.3);
    const ring::Builder first = cluster.builder;
    const DescribedRing imported =
        parse_cluster_file(describe_cluster({{"object", first}}).text, "file").rings[0];
    const std::size_t some = seed * 7 % imported.disks.size();
    start_from(first);
    const auto follow = [&](const char* name, const std::function<void(DescribedDisk&)>& edit) {
      DescribedRing file = imported;
      edit(file.disks[some]);
      const Policy& policy = cluster.conditions().policy;
      const RingChanges changes = compare_ring(file, first, policy, {first});
      const RingPlan plan = plan_ring(file, changes, {policy, cluster.conditions().disks});
      if (!plan.refusals.empty()) return;
      cluster.builder = changes.prepared;
      const auto steps =
          add_steps(cluster, plan.target, fmt::format("{} {}", name, seed), changes.dead);
      EXPECT_FALSE(compare_ring(file, steps.back(), policy, {steps.back()}).needs_placing);
    };
    follow("growth", [](DescribedDisk& disk) { disk.device.weight += 4000; });
    follow("drain", [](DescribedDisk& disk) { disk.state = DiskState::kDrain; });
    follow("failure", [](DescribedDisk& disk) { disk.state = DiskState::kFailed; });
  }
  EXPECT_THAT(undone(), testing::IsEmpty());
}

TEST(Weights, AfterAnEvacuationOnlyTheDiskThatTookTheDataChanges) {
  const TestCluster cluster = mixed_cluster();
  ring::Builder target = plan_device_weights(cluster.builder, cluster.request, {}, {0}).target;
  std::vector<double> weights;
  for (const auto& device : target.devices) weights.push_back(device->weight);
  EXPECT_THAT(weights, testing::ElementsAre(0, 60, 40, 20, 40, 20));
  ring::remove_device(target, 0);
  ring::pretend_min_part_hours_passed(target);
  ring::rebalance(target, {.now_s = target.move_epoch_s});
  EXPECT_EQ(ring::dispersion(target), 0);
}

TEST(Weights, StayAsTheyAreOnDisksThatAPlanLeavesAlone) {
  std::vector<TestDisk> disks;
  for (int disk = 0; disk < 24; ++disk)
    disks.push_back({disk / 2 + 1, 4000, disk == 5 ? 60.0 : disk == 4 ? 900.0 : 150, disk / 8 + 1});
  const TestCluster cluster = cluster_of(disks, 3, 12);
  const ring::Builder target = make_plan(cluster.builder, cluster.request).target;
  int unmoved = 0;
  for (const auto& device : target.devices) {
    EXPECT_EQ(device->weight, std::round(device->weight));
    if (counts_of(target)[device->id] != counts_of(cluster.builder)[device->id]) continue;
    EXPECT_EQ(device->weight, 4000);
    ++unmoved;
  }
  EXPECT_THAT(unmoved, testing::AllOf(testing::Gt(8), testing::Lt(24)));
}

TEST(Weights, OneThatTheOperatorLoweredIsKeptAndFollowed) {
  TestCluster cluster = mixed_cluster();
  cluster.builder.devices[0]->weight = 17;
  cluster.request.pinned = {0};
  const ring::Builder target = make_plan(cluster.builder, cluster.request).target;
  EXPECT_EQ(target.devices[0]->weight, 17);
  EXPECT_LE(counts_of(target)[0], ring::counts_swift_wants(cluster.builder)[0] + 1);
  EXPECT_LE(ring::surplus_replicas(target), 2);
}

// A fifth of its disks are fast, and each holds about 25 replicas.
TestCluster crowded_cluster(int zones) {
  std::vector<TestDisk> disks;
  for (int disk = 0; disk < 2000; ++disk)
    disks.push_back({disk / 10 + 1, 4000, disk % 5 == 0 ? 9000.0 : 150, disk / 10 % zones + 1});
  TestCluster cluster = cluster_of(disks, 3, 14).filled(0.6);
  cluster.request.limits.read_steering = false;
  return cluster;
}

TEST(SmallChanges, ADrainOrAnEvacuationMovesWhatTheDiskHoldsToDisksLikeIt) {
  for (const auto& [zones, is_dead] : {std::pair(4, false), {5, false}, {4, true}, {5, true}}) {
    const TestCluster cluster = crowded_cluster(zones);
    for (const DeviceId id : {0, 1, 1235}) {
      const Plan plan = plan_device_weights(cluster.builder, cluster.request, {{id, 0}},
                                            is_dead ? std::set{id} : std::set<DeviceId>());
      EXPECT_EQ(counts_of(plan.target)[id], 0);
      EXPECT_EQ(plan.replicas_to_move, counts_of(cluster.builder)[id]);
      for (const ring::Move& move : ring::moves_between(cluster.builder.table, plan.target.table))
        EXPECT_EQ(move.to % 5 == 0, id % 5 == 0);
      for (const auto& device : plan.target.devices)
        EXPECT_EQ(device->weight, device->id == id ? 0 : 4000);
    }
  }
}

TEST(SmallChanges, AReplacementMovesEachReplicaOnce) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    TestCluster cluster = uneven_cluster(seed + 900);
    ring::Device spare = *cluster.builder.devices[1];
    const double weight = std::exchange(spare.weight, 0);
    spare.device = "spare";
    const DeviceId added = ring::add_device(cluster.builder, spare);
    const Plan plan =
        plan_device_weights(cluster.builder, cluster.request, {{1, 0}, {added, weight}});
    const auto held = static_cast<double>(counts_of(cluster.builder)[1]);
    EXPECT_EQ(counts_of(plan.target)[1], 0);
    EXPECT_NEAR(static_cast<double>(plan.replicas_to_move), held, 1);
    EXPECT_EQ(plan.target.devices[added]->weight, weight);
  }
}

}  // namespace
}  // namespace bacos::planner
