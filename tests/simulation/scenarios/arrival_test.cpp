#include "daemon/observe/agreement.h"
#include "daemon/observe/arrival_probes.h"
#include "tests/simulation/scenarios/scenario.h"

namespace bacos::simulation {
namespace {

using swift::kNoFragment;
using Replies = std::vector<swift::SuffixHashes>;  // of a partition's primaries, by row

class ScriptedProbes : public SimDaemon {
 public:
  explicit ScriptedProbes(Simulation& sim)
      : SimDaemon({}, sim.swift, sim.traffic, sim.etcd, sim.chaos, 1) {}

  std::vector<swift::Answer<swift::SuffixHashes>> probe(
      const std::vector<swift::PartitionPlace>& places) override {
    std::vector<swift::Answer<swift::SuffixHashes>> answers;
    for (std::size_t row = 0; row < places.size(); ++row)
      answers.push_back({.value = replies.at(row)});
    return answers;
  }

  Replies replies;
};

bool is_whole_after(const std::vector<Replies>& rounds, bool erasure_coded = false,
                    bool mounted = true) {
  Simulation sim(paper_topology(), simulated_config(paper_topology()));
  ScriptedProbes cluster(sim);
  const swift::StoragePolicy policy{
      .erasure_coded = erasure_coded, .data_fragments = 1, .parity_fragments = 1};
  cluster.agents_read_partitions = false;
  const daemon::Survey survey;
  daemon::ProbeRound round{.policy = policy,
                           .live = sim.swift.newest_ring(0),
                           .survey = survey,
                           .now_s = [] { return 0; },
                           .has_time = [] { return true; }};
  if (!mounted) round.down[round.live.table[0][0]] = "not mounted";
  daemon::Arrival arrival = daemon::Arrival().with({0}, 0);
  for (const Replies& replies : rounds) {
    cluster.replies = replies;
    for (int cycle = 0; cycle < 8; ++cycle) arrival = probe_arrival(arrival, cluster, round);
  }
  return arrival.remaining() == 0;
}

swift::SuffixHashes two_suffixes(const std::string& first, const std::string& second) {
  return {{"aaa", {{kNoFragment, first}}}, {"bbb", {{kNoFragment, second}}}};
}

TEST(Arrival, EachSuffixNeedsToAgreeOnlyOnce) {
  const Replies writing_first = {two_suffixes("1", "1"), two_suffixes("2", "1")};
  const Replies writing_second = {two_suffixes("2", "1"), two_suffixes("2", "2")};
  EXPECT_FALSE(is_whole_after({writing_first, writing_first}));
  EXPECT_TRUE(is_whole_after({writing_first, writing_second}));
  EXPECT_FALSE(is_whole_after({{two_suffixes("1", "1"), {}}}));
}

TEST(Arrival, ASuffixThatChangesOnEveryPrimaryIsOnlyBeingWritten) {
  const Replies first = {two_suffixes("1", "1"), two_suffixes("2", "1")};
  EXPECT_TRUE(is_whole_after({first, {two_suffixes("3", "1"), two_suffixes("4", "1")}}));
  EXPECT_FALSE(is_whole_after({first, {two_suffixes("3", "1"), two_suffixes("2", "1")}}));
}

TEST(Arrival, ListingsMayDifferOnlyInRecentObjects) {
  const agent::ObjectVersions old = {{"a", "1"}};
  EXPECT_TRUE(daemon::agree_but_for_recent_writes({old, {{"a", agent::kRecentObject}}}));
  EXPECT_TRUE(
      daemon::agree_but_for_recent_writes({old, {{"a", "1"}, {"b", agent::kRecentObject}}}));
  EXPECT_FALSE(daemon::agree_but_for_recent_writes({old, {{"a", "2"}}}));
  EXPECT_FALSE(daemon::agree_but_for_recent_writes({old, {{"b", agent::kRecentObject}}}));
  EXPECT_FALSE(daemon::agree_but_for_recent_writes({{}, {}}));
}

TEST(Arrival, UnmountedDisksAreNotTakenForEmptyOnes) {
  const Replies nothing(2);
  EXPECT_TRUE(is_whole_after({nothing}));
  EXPECT_FALSE(is_whole_after({nothing}, false, false));
}

TEST(Arrival, FragmentsOfFailedWritesDoNotHoldItUp) {
  const swift::SuffixHashes first = {{"aaa", {{kNoFragment, "x"}, {0, "x and more"}}},
                                     {"bbb", {{0, "y"}}}};
  EXPECT_TRUE(is_whole_after({{first, {{"aaa", {{kNoFragment, "x"}, {1, "x"}}}}}}, true));
  EXPECT_FALSE(is_whole_after({{first, {{"aaa", {{kNoFragment, "x"}, {0, "x"}}}}}}, true));
  EXPECT_FALSE(is_whole_after({{first, {{"aaa", {{1, "x"}}}}}}, true));
}

}  // namespace
}  // namespace bacos::simulation
