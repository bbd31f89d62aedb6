#include <fmt/core.h>

#include <memory>

#include "base/csv.h"
#include "base/json.h"
#include "cli/advise_command.h"
#include "cli/output.h"
#include "cli/plan_inputs.h"
#include "planner/availability.h"
#include "ring/files.h"

namespace bacos::cli {
namespace {

struct AvailabilityOptions {
  int proxies = 1;
  std::optional<int> nodes;
  std::optional<int> needed;
  std::string disk = "hdd";
  std::optional<Path> times;
  std::optional<Path> ring;
  PolicyOptions policy;
};

using Unavailability = std::function<double(const planner::FailureTimes&)>;

// Adds the figures to `document`, and returns them as text.
std::string report_availability(const std::string& title, const planner::FailureTimes& times,
                                const Unavailability& unavailability, Json& document) {
  const double down = unavailability(times);
  document["availability"] = 1 - down;
  document["downtime_hours"] = down * planner::kHoursPerYear;
  TextTable table({"if it never failed", "hours saved a year"});
  for (const planner::PartEffect& effect : planner::rank_parts(times, unavailability)) {
    document["parts"].push_back({{"name", effect.name}, {"downtime_hours", effect.downtime_hours}});
    table.add_row({effect.name, fmt::format("{:.6f}", effect.downtime_hours)});
  }
  return fmt::format("{}: availability {:.9f}, {:.6g} hours of downtime a year.\n\n{}\n", title,
                     1 - down, down * planner::kHoursPerYear, table.render());
}

ring::Ring load_ring_or_builder(const Path& path) {
  if (path.extension() == ".gz") return ring::load_ring(path);
  ring::Builder builder = ring::load_builder(path);
  if (builder.table.empty()) throw InputError(path.string() + ": the builder has no ring yet");
  return builder;
}

std::string report_ring(const AvailabilityOptions& options, const planner::FailureTimes& times,
                        Json& document) {
  const ring::Ring ring = load_ring_or_builder(*options.ring);
  std::vector<std::string> warnings;
  const planner::Policy policy = policy_of(*options.ring, ring, options.policy, warnings);
  for (const std::string& warning : warnings) print_warning(warning);
  const int for_reads = options.needed.value_or(policy.disks_per_read());
  if (for_reads > ring.replicas) {
    throw InputError(
        fmt::format("{} replicas are needed, but the ring has {:g}", for_reads, ring.replicas));
  }
  const auto needing = [&](int needed) -> Unavailability {
    return [&, needed](const planner::FailureTimes& parts) {
      return planner::either_down(planner::proxy_unavailability(options.proxies, parts),
                                  planner::storage_unavailability(ring, needed, parts));
    };
  };
  const int quorum = planner::write_quorum(ring, policy);
  const std::string reads =
      report_availability(fmt::format("Reads, from {} of {:g} replicas", for_reads, ring.replicas),
                          times, needing(for_reads), document);
  return reads +
         report_availability(fmt::format("Writes, to {} primaries (handoffs not counted)", quorum),
                             times, needing(quorum), document["writes"]);
}

int run_availability(const AvailabilityOptions& options, const Output& output) {
  if (options.nodes.has_value() == options.ring.has_value())
    throw InputError("give either --nodes or --ring");
  planner::FailureTimes times = planner::stock_failure_times(
      options.disk == "ssd" ? planner::DiskKind::kSsd : planner::DiskKind::kHardDisk);
  if (options.times) {
    times = planner::parse_failure_times(read_file(*options.times, kMaxCsvBytes),
                                         options.times->string(), times);
  }
  Json document;
  std::string text;
  if (options.nodes) {
    const int needed = options.needed.value_or(1);
    if (needed > *options.nodes) throw InputError("--needed cannot be more than --nodes");
    text = report_availability(
        fmt::format("1 of {} proxies and {} of {} nodes", options.proxies, needed, *options.nodes),
        times,
        [&](const planner::FailureTimes& parts) {
          return planner::either_down(planner::proxy_unavailability(options.proxies, parts),
                                      planner::node_unavailability(*options.nodes, needed, parts));
        },
        document);
  } else {
    text = report_ring(options, times, document);
  }
  const std::string assumptions =
      "Parts fail independently; power, networks and whole zones never do. A year is 8765.81 "
      "hours.";
  document["assumptions"] = assumptions;
  output.result(document, text + assumptions + "\n");
  return kExitOk;
}

}  // namespace

void add_availability_advice(Command& advise) {
  auto options = std::make_shared<AvailabilityOptions>();
  Command command =
      advise.subcommand("availability", "Expected downtime, and the parts that cause it");
  command.option("--proxies", options->proxies, "Proxies, of which one must be up")
      .range(1, 1000)
      .show_default();
  command.option("--nodes", options->nodes, "Storage nodes, with one disk each").range(1, 1000);
  command.option("--needed", options->needed, "Nodes or replicas that must be up (default: 1)")
      .range(1, 1000);
  command.option("--disk", options->disk, "The kind of disk").one_of({"hdd", "ssd"}).show_default();
  command.option("--times", options->times, "CSV of your own part, mttf_hours, mttr_hours");
  command.option("--ring", options->ring, "A builder or ring, in place of --nodes");
  add_policy_options(command, options->policy);
  command.example("bacos advise availability --proxies 2 --nodes 3 --needed 1 --disk hdd");
  command.example("bacos advise availability --proxies 2 --ring object.ring.gz");
  command.action([options](const Output& output) { return run_availability(*options, output); });
}

}  // namespace bacos::cli
