#include "cli/plan/plan_steps.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <utility>

#include "base/json.h"
#include "base/text.h"
#include "planner/steps/steps.h"
#include "ring/formats/files.h"

namespace bacos::cli {
namespace {

constexpr std::int64_t kHour = 3600;

// Now, in whole hours of the builder's own clock, so that a second run writes the same bytes.
std::int64_t first_step_time(const ring::Builder& builder, std::int64_t now_s) {
  const std::int64_t hours = (now_s - builder.move_epoch_s) / kHour;
  return builder.move_epoch_s + kHour * std::max<std::int64_t>(hours, 0);
}

std::string step_name(std::size_t number, std::size_t last_number) {
  const std::size_t digits = std::max<std::size_t>(2, std::to_string(last_number).size());
  return fmt::format("step-{:0{}}", number, digits);
}

void write_step_files(const Path& folder, const std::string& name, const ring::Builder& builder) {
  // The clock was rounded down; the locks must not end early for that.
  ring::Builder stamped = builder;
  stamped.move_epoch_s += kHour;
  ring::write_builder(folder / (name + ".builder"), stamped);
  ring::write_ring(folder / (name + ".ring.gz"), builder);
}

// A listing of the folder must give the steps in order.
void widen_step_names(const Path& folder, std::vector<WrittenStep>& steps) {
  for (std::size_t index = 0; index < steps.size(); ++index) {
    const std::string old = std::exchange(steps[index].name, step_name(index + 1, steps.size()));
    if (old == steps[index].name) continue;
    for (const char* suffix : {".builder", ".ring.gz"})
      std::filesystem::rename(folder / (old + suffix), folder / (steps[index].name + suffix));
  }
}

std::optional<double> seconds_of_all(const std::vector<WrittenStep>& steps,
                                     std::optional<double> WrittenStep::*seconds,
                                     double checks_seconds) {
  double start = 0;
  double end = 0;
  for (const WrittenStep& step : steps) {
    if (!(step.*seconds)) return std::nullopt;
    start = std::max(end, start + step.lock_seconds);
    end = start + *(step.*seconds) + checks_seconds;
  }
  return end;
}

}  // namespace

WrittenSteps write_steps(const Path& folder, const ring::Builder& builder,
                         const planner::PlanRequest& request, double alpha,
                         const std::optional<planner::StepHistory>& timings, planner::Plan& plan) {
  const planner::Conditions& conditions = request.conditions;
  const planner::StepRequest first{.max_moves = planner::move_budget(plan.replicas_to_move, alpha),
                                   .disks = conditions.disks,
                                   .policy = conditions.policy,
                                   .limits = request.limits,
                                   .now_s = first_step_time(builder, std::time(nullptr))};
  WrittenSteps written{.rated_object_bytes =
                           timings ? timings->object_bytes : conditions.workload.object_bytes};
  const planner::CopyRater rater(builder, conditions.disks, conditions.policy,
                                 written.rated_object_bytes);
  const planner::Pace pace(timings.value_or(planner::StepHistory()), {});
  std::int64_t previous_s = first.now_s;
  const auto on_step = [&](const planner::Step& step, std::int64_t at_s) {
    if (written.steps.empty() && at_s > first.now_s) {
      plan.warnings.push_back("min_part_hours allows the first step no earlier than " +
                              format_utc(static_cast<double>(at_s)));
    }
    WrittenStep record{step_name(written.steps.size() + 1, 0), step.moves.size(),
                       static_cast<double>(at_s - std::exchange(previous_s, at_s)),
                       planner::copy_seconds(builder, conditions, step.moves)};
    write_step_files(folder, record.name, step.builder);
    if (record.least_copy_seconds) {
      const planner::CopyWork work = rater.rate(step.moves);
      record.rated_seconds = work.rated_seconds;
      record.receiving = work.receiving;
      if (timings) record.estimated_seconds = pace.step_seconds(work);
    }
    written.steps.push_back(std::move(record));
  };
  const planner::Step last = planner::walk_steps(builder, plan.target, first, on_step);
  if (last.status != planner::StepStatus::kDone) {
    plan.warnings.push_back("the steps stop short of the plan and its figures: " + last.reason);
    if (request.limits.read_steering)
      plan.read_weights = planner::best_read_weights(last.builder, conditions);
  }
  widen_step_names(folder, written.steps);
  written.least_seconds = seconds_of_all(written.steps, &WrittenStep::least_copy_seconds, 0);
  written.estimated_seconds =
      seconds_of_all(written.steps, &WrittenStep::estimated_seconds, pace.checks_seconds());
  if (timings && !written.estimated_seconds)
    plan.warnings.emplace_back("without used_gb in the device list, the timings give no estimate");
  return written;
}

void describe_steps(const WrittenSteps& written, Json& document) {
  document["rated_object_bytes"] = written.rated_object_bytes;
  document["least_seconds"] = written.least_seconds;
  document["estimated_seconds"] = written.estimated_seconds;
  document["steps"] = Json::array();
  for (const WrittenStep& step : written.steps) {
    document["steps"].push_back({{"builder", step.name + ".builder"},
                                 {"ring", step.name + ".ring.gz"},
                                 {"moves", step.moves},
                                 {"least_copy_seconds", step.least_copy_seconds},
                                 {"rated_seconds", step.rated_seconds},
                                 {"receiving", step.receiving},
                                 {"estimated_seconds", step.estimated_seconds}});
  }
}

}  // namespace bacos::cli
