#include <fmt/format.h>

#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/process/stop_signal.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/experiments/load_login.h"
#include "swift/load/load.h"

namespace bacos::cli {
namespace {

struct LoadArguments {
  Path record;
  LoginArguments login;
  swift::LoadOptions load;
  int think_ms = 0;
  std::uint64_t objects = 1000;
};

int report_load(const Output& output, const swift::LoadResult& result, const char* writes_label) {
  TextTable table({"", "requests", "per second", "mean ms", "p99 ms"});
  const auto summary = [&](const char* label, const swift::ResponseTimes& times) {
    if (times.count() > 0) {
      table.add_row(
          {label, std::to_string(times.count()), fmt::format("{:.1f}", result.per_second(times)),
           fmt::format("{:.1f}", times.mean_ms()), fmt::format("{:.1f}", times.percentile_ms(99))});
    }
    return Json{{"requests", times.count()},
                {"per_second", result.per_second(times)},
                {"mean_ms", times.mean_ms()},
                {"p99_ms", times.percentile_ms(99)}};
  };
  const Json document{{"reads", summary("reads", result.reads)},
                      {"writes", summary(writes_label, result.writes)},
                      {"all", summary("all", result.all())},
                      {"seconds", result.seconds},
                      {"errors", result.total_failures()},
                      {"error_rate", result.error_rate()},
                      {"failures", result.failures},
                      {"failed_objects", result.failed_objects},
                      {"interrupted", result.interrupted}};
  std::string text = table.render();
  text += fmt::format("{} errors; measured for {:.1f} s{}\n", result.total_failures(),
                      result.seconds, result.interrupted ? ", then interrupted" : "");
  for (const auto& [cause, count] : result.failures)
    text += fmt::format("  {} x {}\n", count, cause);
  for (const std::string& object : result.failed_objects) text += "  " + printable(object) + "\n";
  output.result(document, text);
  return result.total_failures() == 0 && !result.interrupted ? kExitOk : kExitFinding;
}

enum class LoadVerb : std::uint8_t { kFill, kRun, kVerify, kDelete };

swift::LoadResult carry_out(LoadVerb verb, const LoadArguments& arguments) {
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
               .progress = [&](double fraction) { bar.update(fraction, 1); },
               .should_stop = StopSignal::received});
  swift::LoadOptions load = arguments.load;
  if (verb == LoadVerb::kVerify) return generator.verify(record.objects, load.clients);
  if (verb == LoadVerb::kDelete) return generator.remove(record.objects, load.clients);
  writer = std::make_unique<swift::RecordWriter>(arguments.record, target.container);
  load.think_time = std::chrono::milliseconds(arguments.think_ms);
  if (verb == LoadVerb::kRun) return generator.run(load, record.objects);
  generator.create_container();
  return generator.fill(arguments.objects, load.object_bytes, load.clients);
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
  }
  add_login_options(command, arguments->login);
  command.action([arguments, verb](const Output& output) {
    return report_load(output, carry_out(verb, *arguments),
                       verb == LoadVerb::kDelete ? "deletes" : "writes");
  });
  return command;
}

void add_load_commands(Command& root) {
  const auto arguments = std::make_shared<LoadArguments>();
  Command load = root.subcommand("load", "Put a closed-loop load on Swift, and check its objects");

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
      .range(0, 100)
      .show_default();
  run.option("--warm-up", arguments->load.warm_up_s, "Seconds before measuring").show_default();
  run.option("--seconds", arguments->load.duration_s, "Seconds to measure").show_default();
  run.option("--think-ms", arguments->think_ms, "A client's pause between requests")
      .range(0, 60'000);
  run.option("--seed", arguments->load.seed, "Of the order of reads").show_default();
  run.example("bacos load run objects.jsonl --clients 25 --reads 80 --seconds 60");

  add_load_verb(load, arguments, LoadVerb::kVerify, "verify",
                "Read every recorded object back and compare each byte")
      .example("bacos load verify objects.jsonl");
  add_load_verb(load, arguments, LoadVerb::kDelete, "delete", "Delete every recorded object")
      .example("bacos load delete objects.jsonl");
}

const Registration kLoadCommands(add_load_commands);

}  // namespace
}  // namespace bacos::cli
