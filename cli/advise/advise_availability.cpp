#include <fmt/core.h>

#include <memory>

#include "api/documents/advice_documents.h"
#include "api/documents/hardware_document.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise/advise_command.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "cli/ring/ring_command.h"
#include "planner/advice/failure_changes.h"

namespace bacos::cli {
namespace {

struct AvailabilityOptions {
  std::optional<int> proxies;
  std::optional<int> nodes;
  std::optional<int> needed;
  std::string disk = "hdd";
  std::optional<Path> times;
  std::vector<std::string> mttf_changes;
  std::vector<std::string> mttr_changes;
  std::optional<Path> ring;
  PolicyOptions policy;
  AnswerOptions answer;
};

std::string downtime_section(std::string_view requests, const Json& figures) {
  TextTable table({"if it never failed", "saved a year"});
  for (const Json& part : figures.at("parts"))
    table.add_row({part.at("name"), api::downtime_text(part.at("downtime_hours"))});
  return fmt::format("{} need {}: availability {:.9f}, {} of downtime a year.\n\n{}\n", requests,
                     printable(figures.value("needs", "")), figures.value("availability", 0.0),
                     api::downtime_text(figures.value("downtime_hours", 0.0)), table.render());
}

std::string times_section(const Json& document) {
  if (!document.contains("times")) return "";
  TextTable table({"part", "hours to fail (--mttf)", "hours to repair (--mttr)"});
  for (const Json& row : document.at("times")) {
    table.add_row({row.at("part"), fmt::format("{:.10g}", row.at("mttf_hours").get<double>()),
                   fmt::format("{:.10g}", row.at("mttr_hours").get<double>())});
  }
  return table.render() + "\n";
}

std::string availability_text(const Json& document) {
  const std::string figures =
      document.contains("writes")
          ? downtime_section("Reads", document) + downtime_section("Writes", document["writes"])
          : downtime_section("Requests", document);
  return figures + times_section(document) + assumptions_text(document);
}

api::AvailabilityQuestion availability_question(const AvailabilityOptions& options) {
  api::AvailabilityQuestion question{
      options.proxies.value_or(1), options.needed,
      planner::stock_failure_times(options.disk == "ssd" ? planner::DiskKind::kSsd
                                                         : planner::DiskKind::kHardDisk)};
  if (options.times) {
    question.times =
        planner::parse_failure_times(read_file(*options.times, kMaxCsvBytes),
                                     options.times->string(), question.times, &question.warnings);
  }
  for (const std::string& change : options.mttf_changes)
    planner::change_times(question.times, &planner::Part::mttf_hours, change);
  for (const std::string& change : options.mttr_changes)
    planner::change_times(question.times, &planner::Part::mttr_hours, change);
  return question;
}

Json availability_from_files(const AvailabilityOptions& options) {
  if (options.nodes.has_value() == options.ring.has_value())
    throw InputError("give one of --nodes, --ring and --live");
  api::AvailabilityQuestion question = availability_question(options);
  if (options.nodes) return api::availability_document(*options.nodes, question);
  const ring::Ring ring = load_assigned_ring(*options.ring);
  const planner::Policy policy = policy_of(*options.ring, ring, options.policy, question.warnings);
  return api::availability_document(ring, policy, question);
}

Json availability_from_daemon(const AvailabilityOptions& options, const Command& command) {
  require_only_options(
      command, {"--proxies", "--needed", "--disk", "--times", "--mttf", "--mttr", "--policy"});
  Query query("/v1/advice/availability");
  query.add("policy", options.policy.index).add("proxies", options.proxies);
  query.add("needed", options.needed).add_text("disk", options.disk);
  // Read here, where a message can name the file.
  const api::AvailabilityQuestion question = availability_question(options);
  print_warnings(question.warnings);
  std::string table = csv_line({"part", "mttf_hours", "mttr_hours"});
  for (const planner::Part& part : question.times) {
    table += csv_line({part.name, fmt::format("{:.6f}", part.mttf_hours),
                       fmt::format("{:.6f}", part.mttr_hours)});
  }
  query.add_text("times", table);
  return options.answer.ask(query);
}

}  // namespace

void add_availability_advice(Command& advise) {
  auto options = std::make_shared<AvailabilityOptions>();
  Command command =
      advise.subcommand("availability", "Expected downtime, and the parts that cause it");
  command.option("--proxies", options->proxies, "Proxies, of which one must be up (default: 1)")
      .range(1, 1000);
  command.option("--nodes", options->nodes, "Storage nodes, with one disk each").range(1, 1000);
  command.option("--needed", options->needed, "Nodes or replicas that must be up (default: 1)")
      .range(1, 1000);
  command.option("--disk", options->disk, "The kind of disk").one_of({"hdd", "ssd"}).show_default();
  command.option("--times", options->times, "CSV of your own part, mttf_hours, mttr_hours");
  command.option("--mttf", options->mttf_changes, "Change one part's time to failure; repeat it")
      .value_name("PART=HOURS");
  command.option("--mttr", options->mttr_changes, "Change one part's time to repair; repeat it")
      .value_name("PART=HOURS");
  command.option("--ring", options->ring, "A builder or ring, in place of --nodes");
  add_policy_options(command, options->policy);
  options->answer.add_to(command);
  command.example("bacos advise availability --proxies 2 --nodes 3 --needed 1 --disk hdd");
  command.example("bacos advise availability --proxies 2 --ring object.ring.gz --mttr disk=72");
  command.example("bacos advise availability --live --html availability.html");
  command.action([options, command](const Output& output) {
    const Json document = options->answer.live ? availability_from_daemon(*options, command)
                                               : availability_from_files(*options);
    options->answer.warn_and_report("availability", "How available is it?", document);
    output.result(document, availability_text(document));
    return kExitOk;
  });
}

}  // namespace bacos::cli
