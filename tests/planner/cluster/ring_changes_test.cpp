#include "planner/cluster/ring_changes.h"

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include "planner/cluster/describe.h"
#include "planner/cluster/ring_plan.h"
#include "ring/metrics.h"
#include "tests/ring/clusters.h"

namespace bacos::planner {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// Three zones of two servers with two disks; the file lists them in the order of their ids.
class ClusterChanges : public testing::Test {
 protected:
  ring::Builder builder = ring::even_cluster(8, 3, 3, 2, 2);
  DescribedRing file =
      parse_cluster_file(describe_cluster({{"object", builder}}).text, "c").rings[0];
  Baseline baseline{builder};

  RingChanges changes(const Policy& policy = {}) {
    return compare_ring(file, builder, policy, baseline);
  }
  RingPlan plan(const Disks& disks = {}) {
    return plan_ring(file, changes(), {.disks = disks, .limits = limits_for(file, {})});
  }
  void mark(std::initializer_list<int> ids, DiskState state) {
    for (const int id : ids) file.disks[id].state = state;
  }
  static Disks filled(double share) {
    Disks disks;
    for (DeviceId id = 0; id < 12; ++id)
      disks[id] = {.capacity_bytes = 1e9, .used_bytes = share * 1e9};
    return disks;
  }
};

TEST_F(ClusterChanges, AVanishedServerIsRefused) {
  file.disks.resize(10);
  EXPECT_THAT(changes().refusals, ElementsAre(HasSubstr("127.1.3.2 holds replicas on d10, d11")));
}

TEST_F(ClusterChanges, TheLastCopyIsGivenUpOnlyOnRequest) {
  mark({0, 1, 2, 3, 4, 5, 6, 7}, DiskState::kFailed);
  EXPECT_THAT(changes().refusals, IsEmpty());
  EXPECT_THAT(changes({.data_fragments = 2}).refusals,
              ElementsAre(HasSubstr("too many fragments")));
  mark({8}, DiskState::kFailed);
  EXPECT_THAT(changes().refusals, ElementsAre(HasSubstr("the last copy of 64 partitions")));
  file.allow_data_loss = true;
  EXPECT_THAT(changes().refusals, IsEmpty());
}

TEST_F(ClusterChanges, AZoneIsDrainedOnlyOnRequestButAFailedOneIsRestored) {
  mark({0, 1, 2, 3}, DiskState::kDrain);
  EXPECT_THAT(plan().refusals,
              ElementsAre(HasSubstr("256 partitions would lose a failure domain")));
  file.allow_fewer_domains = true;
  EXPECT_THAT(plan().refusals, IsEmpty());
  file.allow_fewer_domains = false;
  mark({0, 1, 2, 3}, DiskState::kFailed);
  EXPECT_THAT(plan().refusals, IsEmpty());
  EXPECT_EQ(ring::replica_counts(plan().target)[0], 0);
}

TEST_F(ClusterChanges, WeightsThatKeepAZoneWholeStandForTheFilesUntilTheZoneGrowsAgain) {
  mark({0}, DiskState::kDrain);
  const double size = file.disks[1].device.weight;
  EXPECT_THAT(plan().warnings, testing::Contains(HasSubstr("will have other weights for 3 disks")));
  baseline.written = builder = plan().target;
  EXPECT_NEAR(builder.devices[1]->weight, size * 4 / 3, 0.02 * size);
  EXPECT_FALSE(changes().needs_placing);
  EXPECT_THAT(changes().notes, ElementsAre(HasSubstr("has other weights for 3 disks")));
  EXPECT_THAT(speed_factors_of(file, builder), IsEmpty());

  mark({0}, DiskState::kActive);
  const ring::Builder refilled = plan().target;
  for (const auto& device : refilled.devices) {
    EXPECT_EQ(device->weight, size);
    EXPECT_THAT(device->extras, IsEmpty());
  }
  builder.devices[1]->weight += 1;
  EXPECT_THAT(changes().drift, ElementsAre(HasSubstr("by hand")));
}

TEST_F(ClusterChanges, NoDiskIsOverfilled) {
  mark({0}, DiskState::kDrain);
  EXPECT_THAT(plan(filled(0.6)).refusals, IsEmpty());
  EXPECT_THAT(plan(filled(0.7)).refusals, ElementsAre(HasSubstr("fill other disks past 85%")));
  file.max_fill = 0.99;
  EXPECT_THAT(plan(filled(0.7)).refusals, IsEmpty());
  mark({0}, DiskState::kActive);
  file.disks[0].device.weight = 200;
  EXPECT_THAT(plan(filled(0.7)).refusals, ElementsAre(HasSubstr("the weight 200 would make")));
}

TEST_F(ClusterChanges, AHandEditIsDriftAndAnEditOfTheFileIsNot) {
  file.disks[1].device.weight = 50;
  EXPECT_THAT(changes().drift, IsEmpty());
  ring::set_weight(builder, 2, 70);
  ring::remove_device(builder, 3);
  builder.min_part_hours = 5;
  EXPECT_THAT(changes().drift,
              ElementsAre(HasSubstr("min_part_hours was set to 5"),
                          HasSubstr("/d2 was given the weight 70"), HasSubstr("/d3 was removed")));
  file.disks[2].device.weight = 70;
  mark({3}, DiskState::kFailed);
  file.min_part_hours = 5;
  EXPECT_THAT(changes().drift, IsEmpty());
}

TEST_F(ClusterChanges, SpeedWorksOnTopOfSizes) {
  builder.devices[0]->weight = 130;
  baseline = {builder, speed_factors_of(file, builder)};
  EXPECT_TRUE(changes().empty());
  file.disks[0].device.weight = 200;
  EXPECT_DOUBLE_EQ(changes().weights.at(0), 260);
  file.balance_by_speed = false;
  EXPECT_EQ(changes().weights.at(0), 200);
}

TEST_F(ClusterChanges, ANewPortMovesNothing) {
  file.disks[0].device.port = 6201;
  EXPECT_EQ(changes().prepared.devices[0]->port, 6201);
  EXPECT_EQ(changes().prepared.devices.size(), 12);
  EXPECT_EQ(plan().replicas_to_move, 0);
}

TEST(ClusterImport, DescribesAnyDisksExactly) {
  const auto one_of = [](const auto& values) { return *rc::gen::elementOf(values); };
  const std::vector<std::string> hosts = {"127.0.0.1", "127.0.0.2", "127.0.0.3", "::1",
                                          "localhost"};
  const std::vector<std::string> words = {"sda", "sdb", "sdc",          "1",    "no",
                                          "a b", "#x",  "\xC3\xA9\"\\", "null", "<<"};
  EXPECT_TRUE(rc::check([&] {
    std::vector<NamedBuilder> rings;
    for (const char* name : {"account", "object", "object-2"}) {
      ring::Builder builder = ring::create_builder(4, 1, 1);
      std::set<std::string> labels;
      for (int count = *rc::gen::inRange(1, 40); count > 0; --count) {
        const ring::Device device{
            .zone = one_of(std::vector{1, 1, 1, 2}),
            .ip = one_of(hosts),
            .port = one_of(std::vector{6200, 6200, 6201, 6202}),
            .replication_ip = one_of(std::vector<std::string>{"", "127.0.1.1"}),
            .replication_port = one_of(std::vector{0, 0, 6300}),
            .device = one_of(words),
            .weight = one_of(std::vector{100.0, 100.0, 0.1, 1e-7}),
            .meta = *rc::gen::inRange(0, 3) > 0 ? "" : one_of(words) + "\n"};
        if (labels.insert(disk_label(device)).second) ring::add_device(builder, device);
      }
      ring::rebalance(builder, {});
      rings.push_back({name, builder});
    }
    const ClusterFile file = parse_cluster_file(describe_cluster(rings).text, "c");
    for (const auto& [name, builder] : rings)
      RC_ASSERT(compare_ring(*file.find_ring(name), builder, {}).empty());
  }));
}

}  // namespace
}  // namespace bacos::planner
