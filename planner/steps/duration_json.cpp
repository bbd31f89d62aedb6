#include "planner/steps/duration_json.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::planner {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(OutlinedStep, moves, count, work, wait_seconds)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(TimedStep, rated_seconds, seconds, checks_seconds,
                                                receiving)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StepForecast, moves, count, starts_in_seconds, seconds)

namespace {

constexpr int kTimingsVersion = 1;

double timing_figure(const Json& holder, const char* key, double least, const std::string& place) {
  constexpr double kMost = 1e15;
  const Json value = holder.is_object() ? holder.value(key, Json()) : Json();
  if (!value.is_number() || value.get<double>() < least || value.get<double>() > kMost) {
    throw InputError(
        fmt::format("{}: \"{}\" must be a number from {:g} to {:g}", place, key, least, kMost));
  }
  return value.get<double>();
}

}  // namespace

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

void to_json(Json& document, const StepHistory& timings) {
  document = {{"version", kTimingsVersion},
              {"object_bytes", timings.object_bytes},
              {"steps", timings.steps}};
}

void from_json(const Json& document, StepHistory& timings) {
  document.at("object_bytes").get_to(timings.object_bytes);
  document.at("steps").get_to(timings.steps);
}

void to_json(Json& document, const Forecast& forecast) {
  document = {{"seconds", forecast.seconds},
              {"timed_steps", forecast.timed_steps},
              {"complete", forecast.complete},
              {"running_seconds_left", forecast.running_seconds_left},
              {"steps", forecast.steps}};
}

StepHistory parse_timings(std::string_view bytes, const std::string& source) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || document.value("version", Json()) != kTimingsVersion ||
      !document.value("steps", Json()).is_array()) {
    throw InputError(
        fmt::format("{}: not timings of version {}, with \"steps\"", source, kTimingsVersion));
  }
  StepHistory timings{.object_bytes = timing_figure(document, "object_bytes", 0, source)};
  std::size_t number = 0;
  for (const Json& entry : document["steps"]) {
    const std::string place = fmt::format("{}: step {}", source, ++number);
    TimedStep step{.rated_seconds = timing_figure(entry, "rated_seconds", 0, place),
                   .seconds = timing_figure(entry, "seconds", 0.001, place)};
    if (!entry.value("checks_seconds", Json()).is_null())
      step.checks_seconds = timing_figure(entry, "checks_seconds", 0, place);
    const Json receiving = entry.value("receiving", Json(false));
    if (!receiving.is_boolean()) throw InputError(place + ": \"receiving\" must be true or false");
    step.receiving = receiving.get<bool>();
    timings.add(step);
  }
  if (timings.steps.empty()) throw InputError(source + ": no step has been timed yet");
  return timings;
}

}  // namespace bacos::planner
