#include "planner/formats/stored_steps.h"

#include "base/json.h"

namespace bacos::planner {
namespace {

constexpr int kStoredHistoryVersion = 1;

}  // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(OutlinedStep, moves, count, work, wait_seconds)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(TimedStep, rated_seconds, seconds, checks_seconds,
                                                receiving)

void to_json(Json& document, const CopyWork& work) {
  document = {{"rated_seconds", work.rated_seconds},
              {"busiest_bytes", work.busiest_bytes},
              {"receiving", work.receiving}};
}

void from_json(const Json& document, CopyWork& work) {
  document.at("rated_seconds").get_to(work.rated_seconds);
  document.at("busiest_bytes").get_to(work.busiest_bytes);
  document.at("receiving").get_to(work.receiving);
}

void to_json(Json& document, const Outline& outline) {
  document = {{"from_s", outline.from_s}, {"steps", outline.steps}, {"complete", outline.complete}};
}

void from_json(const Json& document, Outline& outline) {
  document.at("from_s").get_to(outline.from_s);
  document.at("steps").get_to(outline.steps);
  document.at("complete").get_to(outline.complete);
}

void to_json(Json& document, const StepHistory& history) {
  document = {{"version", kStoredHistoryVersion},
              {"object_bytes", history.object_bytes},
              {"steps", history.steps}};
}

void from_json(const Json& document, StepHistory& history) {
  document.at("object_bytes").get_to(history.object_bytes);
  document.at("steps").get_to(history.steps);
}

}  // namespace bacos::planner
