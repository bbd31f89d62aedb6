#include <fmt/core.h>

#include <memory>

#include "api/documents/advice_documents.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise/advise_command.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "cli/ring/ring_command.h"

namespace bacos::cli {
namespace {

struct AvailabilityOptions {
  std::optional<int> proxies;
  std::optional<int> nodes;
  std::optional<int> needed;
  std::string disk = "hdd";
  std::optional<Path> times;
  std::optional<Path> ring;
  PolicyOptions policy;
  AnswerOptions answer;
};

std::string downtime_text(std::string_view requests, const Json& figures) {
  TextTable table({"if it never failed", "hours saved a year"});
  for (const Json& part : figures.at("parts"))
    table.add_row(
        {part.at("name"), fmt::format("{:.6f}", part.at("downtime_hours").get<double>())});
  return fmt::format("{} need {}: availability {:.9f}, {:.6g} hours of downtime a year.\n\n{}\n",
                     requests, printable(figures.value("needs", "")),
                     figures.value("availability", 0.0), figures.value("downtime_hours", 0.0),
                     table.render());
}

std::string availability_text(const Json& document) {
  const std::string figures =
      document.contains("writes")
          ? downtime_text("Reads", document) + downtime_text("Writes", document["writes"])
          : downtime_text("Requests", document);
  return figures + assumptions_text(document);
}

Json availability_from_files(const AvailabilityOptions& options) {
  if (options.nodes.has_value() == options.ring.has_value())
    throw InputError("give one of --nodes, --ring and --live");
  api::AvailabilityQuestion question{
      options.proxies.value_or(1), options.needed,
      planner::stock_failure_times(options.disk == "ssd" ? planner::DiskKind::kSsd
                                                         : planner::DiskKind::kHardDisk)};
  if (options.times) {
    question.times = planner::parse_failure_times(read_file(*options.times, kMaxCsvBytes),
                                                  options.times->string(), question.times);
  }
  if (options.nodes) return api::availability_document(*options.nodes, question);
  const ring::Ring ring = load_assigned_ring(*options.ring);
  std::vector<std::string> warnings;
  const planner::Policy policy = policy_of(*options.ring, ring, options.policy, warnings);
  for (const std::string& warning : warnings) print_warning(warning);
  return api::availability_document(ring, policy, question);
}

Json availability_from_daemon(const AvailabilityOptions& options, const Command& command) {
  require_only_options(command, {"--proxies", "--needed", "--disk", "--times", "--policy"});
  Query query("/v1/advice/availability");
  query.add("policy", options.policy.index).add("proxies", options.proxies);
  query.add("needed", options.needed).add_text("disk", options.disk);
  if (options.times) {
    const std::string table = read_text_file(*options.times, kMaxCsvBytes);
    // Here an error can name the file.
    planner::parse_failure_times(table, options.times->string(),
                                 planner::stock_failure_times(planner::DiskKind::kHardDisk));
    query.add_text("times", table);
  }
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
  command.option("--ring", options->ring, "A builder or ring, in place of --nodes");
  add_policy_options(command, options->policy);
  options->answer.add_to(command);
  command.example("bacos advise availability --proxies 2 --nodes 3 --needed 1 --disk hdd");
  command.example("bacos advise availability --proxies 2 --ring object.ring.gz");
  command.example("bacos advise availability --live --html availability.html");
  command.action([options, command](const Output& output) {
    const Json document = options->answer.live ? availability_from_daemon(*options, command)
                                               : availability_from_files(*options);
    options->answer.report.write("availability", "How available is it?", document);
    output.result(document, availability_text(document));
    return kExitOk;
  });
}

}  // namespace bacos::cli
