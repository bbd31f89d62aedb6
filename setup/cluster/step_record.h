// What `bacos cluster step` remembers about one ring, in a file that is kept with the builders.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/state/awaited.h"
#include "planner/cluster/ring_changes.h"

namespace bacos::setup {

struct StepRecord {
  planner::Baseline baseline;       // `written` has no table, and is always there once it is stored
  std::string table_digest;         // of the builder as it was written
  std::size_t change_replicas = 0;  // in the whole change that is under way; 0 if there is none
  std::vector<daemon::AwaitedPartition> awaited;
  std::optional<std::int64_t> deployed_s;  // when the ring was first seen on every server
  // By label, the empty disks whose last moves were bacos's own, and so are among the awaited.
  std::set<std::string> emptied;

  // Makes it a record of this builder.
  void note_written(const ring::Builder& builder);
  // Whether the builder has the table and the disks that were written.
  bool describes(const ring::Builder& builder) const;
  // Drops what a rebalance by hand, if there was one, has made untrue.
  void allow_for_hand_edits(const ring::Builder& builder);
};

// One line for each disk, so that it diffs well.
std::string serialize_step_record(const StepRecord& record);
// Throws InputError, also for a newer version.
StepRecord parse_step_record(std::string_view text, const std::string& source);

}  // namespace bacos::setup
