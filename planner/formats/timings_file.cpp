#include "planner/formats/timings_file.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::planner {
namespace {

double bounded_figure(const Json& holder, const char* key, double least, const std::string& place) {
  constexpr double kMost = 1e15;
  const Json value = holder.is_object() ? holder.value(key, Json()) : Json();
  if (!value.is_number() || value.get<double>() < least || value.get<double>() > kMost) {
    throw InputError(
        fmt::format("{}: \"{}\" must be a number from {:g} to {:g}", place, key, least, kMost));
  }
  return value.get<double>();
}

}  // namespace

StepHistory parse_timings(std::string_view bytes, const std::string& source) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || document.value("version", Json()) != kTimingsVersion ||
      !document.value("steps", Json()).is_array()) {
    throw InputError(
        fmt::format("{}: not timings of version {}, with \"steps\"", source, kTimingsVersion));
  }
  StepHistory history{.object_bytes = bounded_figure(document, "object_bytes", 0, source)};
  std::size_t number = 0;
  for (const Json& entry : document["steps"]) {
    const std::string place = fmt::format("{}: step {}", source, ++number);
    TimedStep step{.rated_seconds = bounded_figure(entry, "rated_seconds", 0, place),
                   .seconds = bounded_figure(entry, "seconds", 0.001, place)};
    if (!entry.value("checks_seconds", Json()).is_null())
      step.checks_seconds = bounded_figure(entry, "checks_seconds", 0, place);
    const Json receiving = entry.value("receiving", Json(false));
    if (!receiving.is_boolean()) throw InputError(place + ": \"receiving\" must be true or false");
    step.receiving = receiving.get<bool>();
    history.add(step);
  }
  if (history.steps.empty()) throw InputError(source + ": no step has been timed yet");
  return history;
}

}  // namespace bacos::planner
