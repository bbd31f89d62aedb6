#include "cli/plan/plan_folder.h"

#include <fmt/core.h>

#include <utility>

#include "api/documents/planner_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "cli/plan/plan_inputs.h"
#include "planner/formats/read_weights_file.h"
#include "ring/edit.h"
#include "ring/formats/files.h"

namespace bacos::cli {
namespace {

bool is_plan_file(const std::string& name) {
  if (name == "plan.json" || name == "plan.html" || name == "read-weights.json") return true;
  if (name.starts_with("read-weights-phase-") && name.ends_with(".json")) return true;
  constexpr std::string_view kPrefix = "step-";
  const std::size_t end = name.find_first_not_of("0123456789", kPrefix.size());
  if (!name.starts_with(kPrefix) || end == std::string::npos || end == kPrefix.size()) return false;
  return name.substr(end) == ".builder" || name.substr(end) == ".ring.gz";
}

}  // namespace

PlanFolder::PlanFolder(Path folder, const std::vector<Path>& inputs) : folder_(std::move(folder)) {
  std::error_code error;
  std::filesystem::create_directories(folder_, error);
  if (error || !std::filesystem::is_directory(folder_)) {
    throw InputError(
        fmt::format("{}: cannot be used as a folder: {}", folder_.string(), error.message()));
  }
  std::vector<Path> stale;
  for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
    if (!is_plan_file(entry.path().filename().string())) continue;
    for (const Path& input : inputs) require_not_input(entry.path(), input);
    stale.push_back(entry.path());
  }
  for (const Path& path : stale) std::filesystem::remove(path);
}

void PlanFolder::add_step(const ring::Builder& builder) {
  const std::string name = api::step_name(step_count_++, 0);
  // The steps' clock was rounded down; the locks must not end early for that.
  ring::Builder stamped = builder;
  stamped.move_epoch_s += ring::kSecondsPerHour;
  ring::write_builder(folder_ / (name + ".builder"), stamped);
  ring::write_ring(folder_ / (name + ".ring.gz"), builder);
}

void PlanFolder::finish_steps() const {
  for (std::size_t index = 0; index < step_count_; ++index) {
    const std::string written = api::step_name(index, 0);
    const std::string widened = api::step_name(index, step_count_);
    if (written == widened) continue;
    for (const char* suffix : {".builder", ".ring.gz"})
      std::filesystem::rename(folder_ / (written + suffix), folder_ / (widened + suffix));
  }
}

void PlanFolder::write_read_weights(int policy_index, const planner::ProfilePlan& planned) const {
  const auto write = [&](const std::string& name, const planner::ReadWeights& weights) {
    write_file_atomically(
        folder_ / name,
        dump_json(planner::read_weights_document({{policy_index, weights}}), 2) + "\n");
  };
  write("read-weights.json", planned.plan.read_weights);
  for (std::size_t index = 0; index < planned.phases.size(); ++index)
    write(api::phase_weights_file(index), planned.phases[index].read_weights);
}

}  // namespace bacos::cli
