#include "daemon/loop/invariants.h"

#include <gtest/gtest.h>

#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::daemon {
namespace {

// A leader's decision that takes a sound step, for each test to spoil in one way.
class InvariantsDeathTest : public testing::Test {
 protected:
  InvariantsDeathTest() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    for (const char* name : {"a", "b", "c"})
      ring::add_device(builder_, {.ip = "127.0.0.1", .port = 6200, .device = name, .weight = 1});
    RingState& first = before_.rings[{}];
    rebalance_into(first);
    first.settled_ring = first.live_ring;
    first.rollouts = {{.before_last_step = first.builder}};
    before_.fence = 4;
    decision_.next = {
        .facts = {.leadership = {.term = 1}}, .state = before_, .memory = {.fencing = {.own = 4}}};
    decision_.next.facts.config = std::make_shared<Config>(Config{.policies = {PolicyConfig()}});
    decision_.next.memory.rings[{}] = {};
    ring::set_weight(builder_, 0, 0.5);
    rebalance_into(after());
    note_moves_after({});
    decision_.effects = {{job::PublishRing(), RingId()}};
  }

  void rebalance_into(RingState& state) {
    ring::rebalance(builder_, {});
    state.builder = blob_of(builder_);
    state.live_ring = RingBlob(ring::serialize_ring(builder_));
    state.live_ring_is_ours = true;
  }

  void note_moves_after(const Arrival& earlier) {
    after().awaited =
        blob_of(earlier.after_change(before_.rings.at({}).live_ring->ring, builder_, 0).awaited());
  }

  RingState& after() { return decision_.next.state.rings.at({}); }
  void check() { check_invariants(before_, decision_); }

  ring::Builder builder_ = ring::create_builder(4, 2, 0);
  State before_;
  Decision decision_;
};

TEST_F(InvariantsDeathTest, ASoundStepPassesAndTheSameStepWhilePausedDoesNot) {
  check();
  after().rollouts.back().phase = RolloutPhase::kPaused;
  EXPECT_DEATH(check(), "only a running rollout makes a ring");
}

TEST_F(InvariantsDeathTest, NoSecondReplicaOfAPartitionIsPutInFlight) {
  const AwaitedPartition moved = after().awaited->partitions.at(0);
  const auto stays = static_cast<ring::DeviceId>(3 - moved.leavers.at(0) - moved.receivers.at(0));
  note_moves_after(Arrival(std::vector<AwaitedPartition>{{moved.partition, {}, {stays}}}, 0));
  EXPECT_DEATH(check(), "at most one replica in flight");
}

TEST_F(InvariantsDeathTest, NoVersionIsUsedTwice) {
  builder_.version = after().settled_ring->ring.version;
  after().live_ring = RingBlob(ring::serialize_ring(builder_));
  EXPECT_DEATH(check(), "version only grows");
}

TEST_F(InvariantsDeathTest, OnlyTheLeaderActsAndOnlyUnderItsOwnFence) {
  decision_.next.state.fence = 5;
  EXPECT_DEATH(check(), "under its own fence");
  decision_.next.facts.leadership = {};
  EXPECT_DEATH(check(), "only the leader changes the state");
}

TEST_F(InvariantsDeathTest, ADiskWithReplicasIsNeverSafeToUnplug) {
  decision_.next.state.orders = {
      {.disk = {"127.0.0.1", "a"}, .kind = OrderKind::kDrain, .fulfilled = true}};
  EXPECT_DEATH(check(), "not safe to unplug");
}

}  // namespace
}  // namespace bacos::daemon
