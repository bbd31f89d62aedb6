#include "cli/ring_command.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/json.h"
#include "ring/edit.h"
#include "ring/files.h"

namespace bacos::cli {
namespace {

void add_ring_commands(Command& root) {
  Command group = root.subcommand("ring", "Build, change and inspect Swift's rings");
  add_ring_inspect_commands(group);
  add_ring_locate_command(group);
  add_ring_edit_commands(group);
  add_ring_rebalance_commands(group);
}

const Registration kRingCommands(add_ring_commands);

}  // namespace

ring::Ring load_assigned_ring(const Path& file) {
  const std::string bytes = ring::read_ring_bytes(file);
  if (ring::looks_like_ring(bytes)) return ring::parse_ring(bytes, file.string());
  const ring::Builder builder = ring::parse_builder(bytes, file.string());
  if (builder.table.empty()) {
    throw Refusal(fmt::format("{}: no partition is assigned yet: rebalance first", file.string()));
  }
  return ring::to_ring(builder);
}

Json ring_diff_json(const ring::Diff& diff) {
  return {{"replicas_moved", diff.replicas_moved},
          {"replicas_added", diff.replicas_added},
          {"replicas_dropped", diff.replicas_dropped},
          {"partitions_changed", diff.partitions_changed},
          {"most_moved_in_one_partition", diff.most_moved_in_one_partition}};
}

std::string ring_diff_text(const std::string& verb, const ring::Diff& diff, std::size_t replicas) {
  std::string text =
      fmt::format("{} {} replicas ({:.2f}%)", verb, diff.replicas_moved,
                  100 * static_cast<double>(diff.replicas_moved) / static_cast<double>(replicas));
  if (diff.replicas_added > 0) text += fmt::format(", with {} new ones,", diff.replicas_added);
  if (diff.replicas_dropped > 0) text += fmt::format(", with {} dropped,", diff.replicas_dropped);
  return text + fmt::format(" in {} partitions.\n", diff.partitions_changed);
}

}  // namespace bacos::cli
