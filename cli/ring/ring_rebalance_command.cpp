#include <fmt/core.h>

#include <cmath>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "ring/edit.h"
#include "ring/formats/files.h"
#include "ring/rebalance/files.h"

namespace bacos::cli {
namespace {

struct RebalanceArguments {
  Path file;
  std::optional<std::uint64_t> seed;
  std::string format;
  bool keep_domains = false;
  bool dry_run = false;

  std::optional<ring::RingFormat> ring_format() const {
    if (format.empty()) return std::nullopt;
    return format == "v2" ? ring::RingFormat::kV2 : ring::RingFormat::kV1;
  }
};

using ring::RebalanceOutcome;

RebalanceOutcome rebalance_as_asked(const RebalanceArguments& arguments) {
  const ring::FileRebalance request{arguments.file, arguments.seed, arguments.keep_domains,
                                    arguments.ring_format()};
  return arguments.dry_run ? ring::rebalance_in_memory(request)
                           : ring::rebalance_and_save(request, print_warning);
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
  const RebalanceOutcome outcome = rebalance_as_asked(arguments);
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
  ring::rewrite_ring(arguments.file, arguments.ring_format(), print_warning);
  const std::string ring_file = ring::ring_path_for(arguments.file).string();
  output.result({{"file", ring_file}}, fmt::format("Wrote {}.\n", printable(ring_file)));
  return kExitOk;
}

}  // namespace

void add_ring_rebalance_commands(Command& group) {
  const auto arguments = std::make_shared<RebalanceArguments>();
  const auto saving_command = [&](const std::string& name, const std::string& description) {
    Command command = group.subcommand(name, description);
    command.allow_underscores();
    command.option("BUILDER", arguments->file, "Its ring is written beside it").required();
    command
        .option("--format", arguments->format,
                "By default that of the ring, or v1; v2 needs Swift 2.36 everywhere")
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
