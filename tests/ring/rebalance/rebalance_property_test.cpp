#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>

#include "ring/check.h"
#include "ring/formats/format.h"
#include "ring/metrics.h"
#include "tests/ring/clusters.h"
#include "tests/ring/rebalance/minimum_moves.h"

namespace bacos::ring {
namespace {

int pick(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

double pick_weight() {
  return *rc::gen::element(100.0, 100.0, 100.0, 50.0, 180.0, 400.0, 7.0);
}

void add_random_server(Builder& builder, int regions, int zones) {
  const int region = pick(1, regions);
  const int zone = pick(1, zones);
  const int server = pick(1, 3);
  const int disks = pick(1, 3);
  add_server(builder, region, zone, server, disks, pick_weight());
}

void add_enough_devices(Builder& builder) {
  while (!has_enough_devices(Domains(builder.devices), builder.replicas)) {
    add_random_server(builder, 1, 3);
  }
}

Builder random_cluster() {
  const int part_power = pick(2, 7);
  Builder builder = create_builder(part_power, *rc::gen::element(1., 2., 3., 3., 3.25, 4., 6.), 0);
  const int regions = pick(1, 2);
  const int zones = pick(1, 5);
  for (int servers = pick(1, 9); servers > 0; --servers) add_random_server(builder, regions, zones);
  add_enough_devices(builder);
  set_overload(builder, *rc::gen::element(0., 0., 0.1, 10.));
  rebalance(builder, {.seed = static_cast<std::uint64_t>(pick(0, 1000))});
  return builder;
}

void edit_at_random(Builder& builder, bool may_resize) {
  for (int edits = pick(1, 4); edits > 0; --edits) {
    const auto id = static_cast<DeviceId>(pick(0, static_cast<int>(builder.devices.size()) - 1));
    const bool is_live = builder.devices[id] && !std::ranges::count(builder.removed_devices, id);
    const int kind = pick(0, may_resize ? 5 : 4);
    if (kind == 0) add_random_server(builder, 2, 5);
    if (kind == 1 && is_live) set_weight(builder, id, pick_weight());
    if (kind == 2 && is_live) set_weight(builder, id, 0);
    if (kind == 3 && is_live) remove_device(builder, id);
    if (kind == 4) set_overload(builder, *rc::gen::element(0., 0.1, 10.));
    if (kind == 5) set_replicas(builder, *rc::gen::element(2., 2.5, 3., 4.));
  }
  add_enough_devices(builder);
}

void expect_lawful_round(const Builder& before, const Builder& after) {
  RC_ASSERT(faults(to_ring(after)).empty());
  std::vector<int> voluntary(before.partition_count());
  std::vector<int> forced(before.partition_count());
  for (const Move& move : moves_between(before.table, after.table)) {
    if (move.to == kNoDevice) continue;
    const bool had_to = move.from == kNoDevice || !after.devices[move.from];
    ++(had_to ? forced : voluntary)[move.partition];
    RC_ASSERT(had_to || may_move(before, move.partition));
    RC_ASSERT(after.hours_since_move[move.partition] == 0);
    RC_ASSERT(after.devices[move.to]->weight > 0);
    // A device that stays keeps its row, and so its fragment.
    for (std::size_t row = 0; row < std::min(before.table.size(), after.table.size()); ++row) {
      if (move.partition >= std::min(before.table[row].size(), after.table[row].size())) continue;
      RC_ASSERT(before.table[row][move.partition] != move.to);
    }
  }
  for (std::size_t at = 0; at < forced.size(); ++at) RC_ASSERT(voluntary[at] <= !forced[at]);
}

void expect_targets_met(const Builder& builder) {
  const std::vector<double> targets = target_counts(builder);
  const std::vector<std::size_t> counts = replica_counts(builder);
  for (std::size_t id = 0; id < counts.size(); ++id) {
    RC_ASSERT(std::abs(static_cast<double>(counts[id]) - targets[id]) < 1.000001);
  }
}

TEST(RebalanceProperty, EveryRoundIsLawfulWhateverTheEdits) {
  EXPECT_TRUE(rc::check([] {
    Builder builder = random_cluster();
    builder.min_part_hours = 1;
    for (int round = 0; round < 3; ++round) {
      edit_at_random(builder, true);
      const int locked_every = pick(1, 6);
      for (std::size_t at = 0; at < builder.partition_count(); ++at) {
        builder.hours_since_move[at] = at % locked_every == 0 ? 0 : 1;
      }
      const Builder before = builder;
      rebalance(builder, {.keep_domains = pick(0, 1) == 1});
      expect_lawful_round(before, builder);
    }
    RC_ASSERT(parse_builder(serialize_builder(builder), "builder") == builder);
    RC_ASSERT(parse_ring(serialize_ring(builder, RingFormat::kV2), "ring") == to_ring(builder));
  }));
}

TEST(RebalanceProperty, SettlesOnItsTargetsAndThenMovesNothing) {
  EXPECT_TRUE(rc::check([] {
    Builder builder = random_cluster();
    expect_targets_met(builder);
    edit_at_random(builder, true);
    RC_ASSERT(rebalance_until_settled(builder).rounds <= std::ceil(builder.replicas) + 1);
    expect_targets_met(builder);
    const Builder settled = builder;
    RC_ASSERT(!rebalance(builder, {.seed = 77, .now_s = 1'800'000'000}).changed);
    RC_ASSERT(builder == settled);
  }));
}

TEST(RebalanceProperty, KeepingDomainsNeverLosesOneAndStillEnds) {
  EXPECT_TRUE(rc::check([] {
    Builder builder = random_cluster();
    edit_at_random(builder, false);
    builder.removed_devices.clear();
    for (int round = 0;; ++round) {
      const Builder before = builder;
      if (rebalance(builder, {.keep_domains = true}).diff.partitions_changed == 0) break;
      RC_ASSERT(partitions_losing_domains(before, builder) == 0U);
      RC_ASSERT(round < 20);
    }
  }));
}

TEST(RebalanceProperty, MovesAsFewAsAMinimumCostFlow) {
  EXPECT_TRUE(rc::check([] {
    Builder builder = random_cluster();
    edit_at_random(builder, false);
    const long minimum = MinimumMoves(builder, true).solve().value();
    const auto moves = static_cast<long>(rebalance_until_settled(builder).moves);
    RC_ASSERT(moves >= minimum);
    // The flow may round each device either way; a rebalance rounds for the best balance.
    RC_ASSERT(moves <= minimum + minimum / 50 + static_cast<long>(builder.devices.size()));
  }));
}

}  // namespace
}  // namespace bacos::ring
