#include "cli/plan/plan_report.h"

#include <fmt/core.h>

#include <functional>

#include "api/documents/planner_documents.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "planner/plan/assessment.h"
#include "planner/plan/gain.h"
#include "planner/plan/warnings.h"

namespace bacos::cli {
namespace {

std::string load_text(const planner::Workload& workload) {
  const std::string pause = workload.think_seconds > 0 ? fmt::format(" who pause for {:.0f} ms",
                                                                     1000 * workload.think_seconds)
                                                       : " who never pause";
  return fmt::format("The assumed load is {}, with {:.3g}% reads and objects of {}.\n",
                     workload.requests_per_second > 0
                         ? fmt::format("{:g} requests a second", workload.requests_per_second)
                         : fmt::format("{:.0f} clients{}", workload.clients, pause),
                     100 * workload.read_share, format_bytes(workload.object_bytes));
}

std::string figures_table(const planner::Plan& plan, const planner::Workload& workload) {
  using planner::Assessment;
  TextTable table({"predicted", "today", "routing alone", "routing and moving"});
  const auto add = [&](const char* name,
                       const std::function<std::string(const Assessment&)>& text) {
    table.add_row({name, text(plan.before), text(plan.routed),
                   plan.replicas_to_move > 0 ? text(plan.after) : "no move"});
  };
  const auto add_rate = [&](const char* name, double planner::Prediction::*rate) {
    add(name, [&](const Assessment& side) { return fmt::format("{:.1f}", side.prediction.*rate); });
  };
  add_rate("requests/s", &planner::Prediction::requests_per_second);
  add_rate("requests/s at peak", &planner::Prediction::peak_requests_per_second);
  add("response ms", [&](const Assessment& side) {
    return planner::is_overloaded(side.prediction, workload)
               ? "overloaded"
               : fmt::format("{:.1f}", 1000 * side.prediction.response_seconds);
  });
  add("fullest disk", [](const Assessment& side) { return share_text(side.fill); });
  add("usable capacity", [](const Assessment& side) {
    return side.usable_bytes ? format_bytes(*side.usable_bytes) : "?";
  });
  add("first disk is full in", [](const Assessment& side) {
    return side.full_in_seconds ? format_duration(*side.full_in_seconds) : "?";
  });
  add("dispersion", [](const Assessment& side) { return fmt::format("{:.2f}", side.dispersion); });
  add("object's downtime a year",
      [](const Assessment& side) { return planner::downtime_text(side.downtime_hours); });
  return table.render() + (plan.before.full_in_seconds
                               ? ""
                               : "--growth-gb-per-day tells when the first disk is full.\n");
}

std::string classes_table(const planner::Plan& plan) {
  TextTable table({"class", "disks", "replicas", "reads", "busiest", "fullest"});
  for (const auto& [name, before] : plan.before.classes) {
    const planner::ClassShare& after = plan.after.classes.at(name);
    const auto change = [](std::optional<double> from, std::optional<double> to) {
      return fmt::format("{} -> {}", share_text(from), share_text(to));
    };
    table.add_row({name, std::to_string(before.disks),
                   change(before.replica_share, after.replica_share),
                   change(before.read_share, after.read_share),
                   change(before.utilisation, after.utilisation), change(before.fill, after.fill)});
  }
  return table.render();
}

std::string steering_text(const planner::Plan& plan, const planner::Workload& workload) {
  const planner::ReadAffinity& affinity = plan.read_affinity;
  if (affinity.setting.empty() && plan.read_weights.empty()) return "";
  const std::string setting =
      affinity.setting.empty()
          ? "no read_affinity helps; shuffled reads give"
          : fmt::format("sorting_method = affinity with read_affinity = {} gives",
                        affinity.setting);
  const std::string result =
      workload.requests_per_second > 0 &&
              affinity.requests_per_second >= workload.requests_per_second
          ? fmt::format("responses of {:.1f} ms", 1000 * affinity.response_seconds)
          : fmt::format("{:.1f} requests/s", affinity.requests_per_second);
  return fmt::format("Routing needs the proxy plug-in. Without it, {} {}{}.\n", setting, result,
                     plan.replicas_to_move > 0 ? " after the move" : "");
}

std::string idle_text(const planner::Plan& plan) {
  if (plan.replicas_to_move == 0 || !planner::is_mostly_idle(plan)) return "";
  return "At this load the disks are mostly idle: the move buys headroom more than speed.\n";
}

std::string steps_text(const planner::Plan& plan, const planner::OfflineSteps& offline) {
  if (offline.steps.empty()) return "";
  const bool estimated = offline.estimated_seconds.has_value();
  TextTable table({"step", "replicas moved", estimated ? "takes about" : "copying takes at least"});
  for (std::size_t index = 0; index < offline.steps.size(); ++index) {
    const planner::OfflineStep& step = offline.steps[index];
    const std::optional<double> seconds =
        estimated ? step.estimated_seconds : step.least_copy_seconds;
    table.add_row({api::step_name(index, offline.steps.size()), std::to_string(step.moves),
                   seconds ? format_duration(*seconds) : "?"});
  }
  std::string total;
  if (estimated) {
    total = fmt::format(
        "With those waits, and clients as busy as in the timed steps, all take about {}.\n",
        format_duration(*offline.estimated_seconds));
  } else if (offline.least_seconds) {
    total = fmt::format("With those waits all take at least {}; --timings gives an estimate.\n",
                        format_duration(*offline.least_seconds));
  }
  if (plan.repay_seconds) {
    total += fmt::format("At this load the gain repays the I/O of the move in {}.\n",
                         format_duration(*plan.repay_seconds));
  }
  const std::string bytes =
      plan.bytes_to_move ? ", about " + format_bytes(*plan.bytes_to_move) : "";
  return fmt::format(
      "\n{}{} replicas move{}. Install a step only when replication has finished the one before\n"
      "and min_part_hours ({}) has passed.\n{}",
      table.render(), plan.replicas_to_move, bytes, plan.target.min_part_hours, total);
}

}  // namespace

std::string share_text(std::optional<double> share) {
  return share ? fmt::format("{:.1f}%", 100 * *share) : "?";
}

std::string phases_report(const std::vector<planner::PhasePlan>& phases,
                          std::optional<int> quiet_from_hour) {
  if (phases.empty()) return "";
  TextTable table({"clients", "reads", "requests/s before", "after", "with"});
  for (std::size_t index = 0; index < phases.size(); ++index) {
    const planner::PhasePlan& phase = phases[index];
    table.add_row(
        {fmt::format("{:.1f}", phase.workload.clients), share_text(phase.workload.read_share),
         fmt::format("{:.1f}", phase.requests_per_second_before),
         fmt::format("{:.1f}", phase.requests_per_second_after), api::phase_weights_file(index)});
  }
  const std::string quiet =
      quiet_from_hour ? fmt::format("The quietest hours for moves are {:02}:00-{:02}:00 UTC.\n",
                                    *quiet_from_hour, (*quiet_from_hour + kQuietHours) % 24)
                      : "";
  return "\n" + table.render() + quiet;
}

std::string plan_report(const planner::Plan& plan, const planner::OfflineSteps& offline) {
  const char* title = plan.outcome == planner::Outcome::kRebalance     ? "Rebalance"
                      : plan.outcome == planner::Outcome::kAddHardware ? "Add hardware"
                                                                       : "Nothing to move";
  const planner::Workload workload = plan.workload.value_or(planner::Workload());
  const auto bottleneck = [&](const planner::Assessment& side) {
    return fmt::format("{}, {} busy",
                       printable(planner::describe(side.prediction.bottleneck, plan.target)),
                       share_text(side.prediction.bottleneck.utilisation));
  };
  return fmt::format("{}: {}.\n{}\n{}\n{}\nBottleneck before: {}\nBottleneck after:  {}\n{}{}",
                     coloured(title, Colour::kBold), printable(plan.reason), load_text(workload),
                     figures_table(plan, workload), classes_table(plan), bottleneck(plan.before),
                     bottleneck(plan.after), steering_text(plan, workload) + idle_text(plan),
                     steps_text(plan, offline));
}

}  // namespace bacos::cli
