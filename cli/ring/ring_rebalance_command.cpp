#include <fmt/core.h>

#include <cmath>
#include <ctime>
#include <future>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/formats/files.h"
#include "ring/metrics.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::cli {
namespace {

struct RebalanceArguments {
  Path file;
  std::optional<std::uint64_t> seed;
  std::string format;
  bool keep_domains = false;
  bool dry_run = false;

  ring::RingFormat ring_format() const {
    return format == "v2" ? ring::RingFormat::kV2 : ring::RingFormat::kV1;
  }
};

struct RebalanceOutcome {
  ring::RebalanceResult result;
  std::size_t replicas = 0;
  double balance = 0;
  double dispersion = 0;
  double overload_wanted = 0;  // 0 if more would not help
  std::int64_t wait_s = 0;
  bool saved = false;
};

struct RingOnDisk {
  ring::Ring content;
  ring::RingFormat format;
};

std::optional<RingOnDisk> read_ring_beside(const Path& builder_file) {
  try {
    const std::string bytes = ring::read_ring_bytes(ring::ring_path_for(builder_file));
    return RingOnDisk{ring::parse_ring(bytes, ""), ring::ring_format(bytes, "")};
  } catch (const InputError&) {
    return std::nullopt;
  }
}

// A save that was killed between its two files leaves a ring that is behind its builder.
bool ring_file_is_behind(const std::optional<RingOnDisk>& on_disk,
                         const RebalanceArguments& arguments, const ring::Builder& builder) {
  if (!on_disk) return true;
  if (on_disk->content.version > builder.version) return false;
  return on_disk->content.table != builder.table || on_disk->content.devices != builder.devices ||
         (!arguments.format.empty() && on_disk->format != arguments.ring_format());
}

// The rule of one replica per partition holds against the builder, which may be an old copy.
void warn_of_leaps(const std::optional<RingOnDisk>& on_disk, const ring::Builder& builder,
                   const ring::Diff& own_moves) {
  if (!on_disk || on_disk->content.part_power != builder.part_power) return;
  const std::size_t most =
      ring::diff(on_disk->content.table, builder.table).most_moved_in_one_partition;
  if (most <= std::max<std::size_t>(own_moves.most_moved_in_one_partition, 1)) return;
  print_warning(fmt::format(
      "the ring being replaced (version {}) did not match this builder: up to {} replicas of a "
      "partition differ from it, so do not publish the new one if the cluster runs the old",
      on_disk->content.version, most));
}

ring::RebalanceResult rebalance_now(const RebalanceArguments& arguments, ring::Builder& builder) {
  return ring::rebalance(
      builder, {.seed = arguments.seed.value_or(static_cast<std::uint64_t>(builder.version)),
                .now_s = std::time(nullptr),
                .keep_domains = arguments.keep_domains});
}

RebalanceOutcome measure_outcome(const ring::Builder& builder, const ring::RebalanceResult& result,
                                 double dispersion) {
  RebalanceOutcome outcome{.result = result,
                           .replicas = ring::entry_count(builder.table),
                           .balance = ring::balance(builder),
                           .dispersion = dispersion};
  if (result.moves_waiting > 0) {
    outcome.wait_s = ring::seconds_until_all_may_move(builder, std::time(nullptr));
  } else if (outcome.dispersion > 0 && ring::required_overload(builder) > builder.overload) {
    outcome.overload_wanted = ring::required_overload(builder);
  }
  return outcome;
}

RebalanceOutcome rebalance_in_memory(const RebalanceArguments& arguments) {
  ring::Builder builder = ring::load_builder(arguments.file);
  const ring::RebalanceResult result = rebalance_now(arguments, builder);
  return measure_outcome(builder, result, ring::dispersion(builder));
}

RebalanceOutcome rebalance_and_save(const RebalanceArguments& arguments) {
  ring::LockedBuilder locked(arguments.file);
  ring::Builder& builder = locked.builder();
  auto reading = std::async(std::launch::async, read_ring_beside, arguments.file);
  const ring::RebalanceResult result = rebalance_now(arguments, builder);
  {
    // In a scope of its own, so that saving reuses the old ring's memory.
    const std::optional<RingOnDisk> on_disk = reading.get();
    if (!result.changed && !ring_file_is_behind(on_disk, arguments, builder)) {
      return measure_outcome(builder, result, ring::dispersion(builder));
    }
    warn_of_leaps(on_disk, builder, result.diff);
  }
  const ring::Spread spread = locked.save({.format = arguments.ring_format()});
  RebalanceOutcome outcome = measure_outcome(builder, result, spread.dispersion);
  outcome.saved = true;
  return outcome;
}

std::string rebalance_text(const RebalanceArguments& arguments, const RebalanceOutcome& outcome) {
  const ring::RebalanceResult& result = outcome.result;
  std::string text =
      result.moves_waiting > 0 ? "Nothing may move yet.\n" : "Nothing has to move.\n";
  if (result.diff.replicas_added == outcome.replicas) {
    text = fmt::format("{} {} replicas.\n", arguments.dry_run ? "Would assign" : "Assigned",
                       outcome.replicas);
  } else if (result.diff.partitions_changed > 0) {
    text =
        ring_diff_text(arguments.dry_run ? "Would move" : "Moved", result.diff, outcome.replicas);
  }
  if (result.devices_removed > 0)
    text += fmt::format("Devices removed: {}.\n", result.devices_removed);
  text += fmt::format("Balance {:.2f}, dispersion {:.2f}.\n", outcome.balance, outcome.dispersion);
  if (result.moves_waiting > 0) {
    text += fmt::format(
        "{} more must move: rebalance again once replication has finished{}.\n",
        result.moves_waiting,
        outcome.wait_s == 0
            ? ""
            : " and " + format_duration(static_cast<double>(outcome.wait_s)) + " have passed");
  }
  if (outcome.overload_wanted > 0) {
    text += fmt::format("The weights limit dispersion; an overload of {}% would lift that.\n",
                        std::ceil(outcome.overload_wanted * 100));
  }
  if (outcome.saved) {
    text += printable(fmt::format("Wrote {} and {}.", arguments.file.string(),
                                  ring::ring_path_for(arguments.file).string())) +
            "\n";
  }
  return text;
}

int run_ring_rebalance(const RebalanceArguments& arguments, const Output& output) {
  prepare_heap_for(arguments.file);
  const RebalanceOutcome outcome =
      arguments.dry_run ? rebalance_in_memory(arguments) : rebalance_and_save(arguments);
  Json document = ring_diff_json(outcome.result.diff);
  document.update({{"devices_removed", outcome.result.devices_removed},
                   {"moves_waiting", outcome.result.moves_waiting},
                   {"wait_seconds", outcome.wait_s},
                   {"balance", outcome.balance},
                   {"dispersion", outcome.dispersion},
                   {"saved", outcome.saved}});
  output.result(document, rebalance_text(arguments, outcome));
  return kExitOk;
}

int run_write_ring(const RebalanceArguments& arguments, const Output& output) {
  ring::LockedBuilder locked(arguments.file);
  ring::refuse_if_frozen(locked.builder());
  warn_of_leaps(read_ring_beside(arguments.file), locked.builder(), {});
  locked.save({.format = arguments.ring_format()});
  const std::string ring_file = ring::ring_path_for(arguments.file).string();
  output.result({{"file", ring_file}}, fmt::format("Wrote {}.\n", printable(ring_file)));
  return kExitOk;
}

}  // namespace

void add_ring_rebalance_commands(Command& group) {
  const auto arguments = std::make_shared<RebalanceArguments>();
  const auto saving_command = [&](const std::string& name, const std::string& description) {
    Command command = group.subcommand(name, description);
    command.option("BUILDER", arguments->file, "Its ring is written beside it").required();
    command.option("--format", arguments->format, "v1 by default; v2 needs Swift 2.36 everywhere")
        .one_of({"v1", "v2"});
    return command;
  };

  Command rebalance = saving_command("rebalance", "Move the fewest replicas that meet the weights");
  rebalance.option("--seed", arguments->seed, "The same seed gives the same assignment")
      .value_name("N");
  rebalance.flag("--keep-domains", arguments->keep_domains,
                 "Leave no partition in fewer failure domains, whatever the weights ask");
  rebalance.flag("--dry-run", arguments->dry_run, "Say what would move, and write nothing");
  rebalance.example("bacos ring rebalance object.builder --dry-run");
  rebalance.action(
      [arguments](const Output& output) { return run_ring_rebalance(*arguments, output); });

  Command write = saving_command("write-ring", "Write the ring without moving anything");
  write.example("bacos ring write-ring object.builder --format v2");
  write.action([arguments](const Output& output) { return run_write_ring(*arguments, output); });
}

}  // namespace bacos::cli
