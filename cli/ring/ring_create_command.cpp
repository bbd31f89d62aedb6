// `bacos ring create` and `recover`, which make a new builder.
#include <fmt/core.h>

#include <ctime>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "ring/edit.h"
#include "ring/formats/files.h"

namespace bacos::cli {
namespace {

struct RingCreateArguments {
  Path file;
  int part_power = 0;
  double replicas = 0;
  int min_part_hours = 24;
  std::optional<Path> out;
  std::optional<double> expected_replicas;
};

int save_new_builder(const Path& file, const ring::Builder& builder, const Output& output) {
  ring::save_builder(file, builder, {.expected_digest = "", .with_ring = false});
  output.result(builder_settings_json(file, builder, Json::array()),
                fmt::format("Wrote {}: {} partitions, {} replicas, min_part_hours {}.\n",
                            printable(file.string()), builder.partition_count(), builder.replicas,
                            builder.min_part_hours));
  return kExitOk;
}

int run_ring_recover(const RingCreateArguments& arguments, const Output& output) {
  const ring::Ring content = ring::load_ring(arguments.file, ring::OnFault::kKeepDoubled);
  ring::refuse_if_composite(arguments.file);
  if (const auto fault = last_row_fault(arguments.file, content, arguments.expected_replicas)) {
    throw InputError(fmt::format("{}: {}", arguments.file.string(), *fault));
  }
  save_new_builder(arguments.out.value_or(builder_path_for(arguments.file)),
                   ring::recover_builder(content, arguments.min_part_hours, std::time(nullptr)),
                   output);
  print_warning("a ring records neither min_part_hours nor the overload: check both");
  return kExitOk;
}

}  // namespace

void add_ring_create_commands(Command& group) {
  const auto arguments = std::make_shared<RingCreateArguments>();
  Command create = group.subcommand("create", "Start a builder with no devices");
  create.option("BUILDER", arguments->file, "The file to create").required();
  create.option("PART_POWER", arguments->part_power, "There are 2^PART_POWER partitions")
      .required();
  create.option("REPLICAS", arguments->replicas, "Copies, or fragments, of each").required();
  create.option("MIN_PART_HOURS", arguments->min_part_hours, "Rest after a move").required();
  create.example("bacos ring create object.builder 16 3 24");
  create.action([arguments](const Output& output) {
    const ring::Builder builder =
        ring::create_builder(arguments->part_power, arguments->replicas, arguments->min_part_hours);
    return save_new_builder(arguments->file, builder, output);
  });

  Command recover = group.subcommand("recover", "Make a builder from a ring whose own is lost");
  recover.option("RING", arguments->file, "A .ring.gz file").required();
  recover.option("--out", arguments->out, "The builder to create; beside the ring by default");
  recover.option("--min-part-hours", arguments->min_part_hours, "Rest after a move").show_default();
  recover.option("--replicas", arguments->expected_replicas, "The replica count that it must have")
      .range(1, ring::kMaxRows);
  recover.example("bacos ring recover object.ring.gz --min-part-hours 12");
  recover.action(
      [arguments](const Output& output) { return run_ring_recover(*arguments, output); });
}

}  // namespace bacos::cli
