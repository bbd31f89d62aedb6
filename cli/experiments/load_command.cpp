#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "base/error.h"
#include "base/process/stop_signal.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/experiments/load_login.h"
#include "cli/experiments/load_report.h"
#include "swift/load/load.h"

namespace bacos::cli {
namespace {

struct LoadArguments {
  Path record;
  LoginArguments login;
  swift::LoadOptions load;
  int think_ms = 0;
  std::string sizes;
  std::string segment_size;
  std::uint64_t objects = 1000;
};

// Reads a size or a list of sizes, and names the option if it cannot.
template <typename Parse>
auto parse_size_option(std::string_view option, const std::string& text, Parse parse) try {
  return parse(text);
} catch (const InputError& error) {
  throw InputError(fmt::format("{}: {}", option, error.what()));
}

swift::LoadOptions load_options(const LoadArguments& arguments, const Command& command) {
  const std::vector<std::string> given = command.given_options();
  const auto has = [&](std::string_view name) {
    return std::ranges::find(given, name) != given.end();
  };
  if (has("--sizes") && has("--object-bytes"))
    throw InputError("give --sizes or --object-bytes, not both");
  if (has("--rate") && has("--think-ms")) {
    throw InputError(
        "--think-ms has no meaning with --rate, since requests then wait for no reply");
  }
  swift::LoadOptions load = arguments.load;
  load.think_time = std::chrono::milliseconds(arguments.think_ms);
  if (has("--rate") && !has("--clients")) load.clients = swift::kMaxLoadClients;
  if (has("--sizes"))
    load.sizes = parse_size_option("--sizes", arguments.sizes, swift::parse_sizes);
  if (has("--segment-size")) {
    load.segment_bytes =
        parse_size_option("--segment-size", arguments.segment_size, swift::parse_size_bytes);
  }
  return load;
}

enum class LoadVerb : std::uint8_t { kFill, kRun, kVerify, kDelete };

swift::LoadResult carry_out(LoadVerb verb, const LoadArguments& arguments,
                            const swift::LoadOptions& load) {
  swift::LoadTarget target = load_target(arguments.login);
  swift::ObjectRecord record;
  if (verb != LoadVerb::kFill) {
    record = swift::read_record(arguments.record);
    target.container = record.container;
  }
  std::unique_ptr<swift::RecordWriter> writer;
  const StopSignal stop;
  ProgressBar bar(target.container);
  swift::LoadGenerator generator(
      target, {.acknowledged = [&](const swift::LoadObject& object) { writer->append(object); },
               .deleting = [&](const swift::LoadObject& object) { writer->forget(object); },
               .progress = [&](double fraction) { bar.update(fraction, 1); },
               .should_stop = StopSignal::received});
  if (verb == LoadVerb::kVerify) return generator.verify(record.objects, load.clients);
  if (verb == LoadVerb::kDelete) return generator.remove(record.objects, load.clients);
  writer = std::make_unique<swift::RecordWriter>(arguments.record, target.container);
  if (verb == LoadVerb::kRun) return generator.run(load, record.objects);
  generator.create_container();
  return generator.fill(arguments.objects, load);
}

Command add_load_verb(Command& load, const std::shared_ptr<LoadArguments>& arguments, LoadVerb verb,
                      const std::string& name, const std::string& description) {
  Command command = load.subcommand(name, description);
  command.option("RECORD", arguments->record, "The list of acknowledged objects").required();
  command.option("--clients", arguments->load.clients, "Concurrent clients")
      .range(1, swift::kMaxLoadClients)
      .show_default();
  if (verb == LoadVerb::kFill || verb == LoadVerb::kRun) {
    command.option("--object-bytes", arguments->load.object_bytes, "The size of new objects")
        .range(0, swift::kMaxObjectBytes)
        .show_default();
    command
        .option("--sizes", arguments->sizes, "Or sizes with their shares: 4KiB:90,1MiB:9,64MiB:1")
        .value_name("SIZE:SHARE,...");
    command
        .option("--segment-size", arguments->segment_size,
                "Write bigger objects as static large objects")
        .value_name("SIZE");
  }
  command
      .option("--proxy", arguments->login.target.proxies,
              "Connect here, not to the storage URL's host; repeat it to spread the load")
      .value_name("HOST:PORT");
  add_login_options(command, arguments->login);
  command.action([arguments, verb, command](const Output& output) {
    const swift::LoadOptions options = load_options(*arguments, command);
    return report_load(output, carry_out(verb, *arguments, options), options.per_second,
                       verb == LoadVerb::kDelete ? "deletes" : "writes");
  });
  return command;
}

void add_load_commands(Command& root) {
  const auto arguments = std::make_shared<LoadArguments>();
  Command load = root.subcommand("load", "Put a load on Swift, and check its objects");

  Command fill = add_load_verb(load, arguments, LoadVerb::kFill, "fill", "Write a set of objects");
  fill.option("--objects", arguments->objects, "How many").range(1, 1e7).show_default();
  fill.option("--container", arguments->login.target.container, "Created if need be")
      .show_default();
  fill.option("--policy", arguments->login.target.policy,
              "The container's storage policy, by name");
  fill.example("bacos load fill objects.jsonl --objects 1500");

  Command run = add_load_verb(load, arguments, LoadVerb::kRun, "run",
                              "Read the set and add to it; measure throughput and response time");
  run.option("--reads", arguments->load.read_percent, "Percentage of reads")
      .percentage()
      .show_default();
  run.option("--heads", arguments->load.head_percent, "Percentage of HEAD requests").range(0, 100);
  run.option("--missing", arguments->load.missing_percent,
             "Percentage of reads that find no object")
      .range(0, 100);
  run.option("--overwrites", arguments->load.overwrite_percent, "Percentage of overwrites")
      .range(0, 100);
  run.option("--deletes", arguments->load.delete_percent,
             "Percentage of deletes; what is left of 100 writes new objects")
      .range(0, 100);
  run.option("--rate", arguments->load.per_second,
             "Requests a second that arrive at random, whether or not others are answered; "
             "--clients then is 1000")
      .range(0.01, swift::kMaxLoadPerSecond);
  run.option("--zipf", arguments->load.zipf_exponent,
             "Skew access by Zipf's law, with this exponent")
      .range(0, 10);
  run.option("--warm-up", arguments->load.warm_up_s, "Seconds before measuring").show_default();
  run.option("--seconds", arguments->load.duration_s, "Seconds to measure").show_default();
  run.option("--think-ms", arguments->think_ms, "A client's pause between requests")
      .range(0, 60'000);
  run.option("--seed", arguments->load.seed, "Of the order of reads, and of the arrivals")
      .show_default();
  run.example("bacos load run objects.jsonl --clients 25 --reads 80 --seconds 60");
  run.example("bacos load run objects.jsonl --rate 100 --zipf 1 --reads 70 --heads 15 --deletes 5");

  add_load_verb(load, arguments, LoadVerb::kVerify, "verify",
                "Read every recorded object back and compare each byte")
      .example("bacos load verify objects.jsonl");
  add_load_verb(load, arguments, LoadVerb::kDelete, "delete", "Delete every recorded object")
      .example("bacos load delete objects.jsonl");
}

const Registration kLoadCommands(add_load_commands);

}  // namespace
}  // namespace bacos::cli
