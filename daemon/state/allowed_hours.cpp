#include "daemon/state/allowed_hours.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/error.h"
#include "base/text.h"

namespace bacos::daemon {
namespace {

constexpr int kMinutesPerDay = 24 * 60;

std::optional<int> minute_of_day(std::string_view text) {
  const std::vector<std::string_view> parts = split(trim(text), ':');
  const std::optional<double> hour = parse_number(parts.front());
  const std::optional<double> minute = parts.size() == 2 ? parse_number(parts.back()) : 0.0;
  if (parts.size() > 2 || !hour || !minute || *hour != std::floor(*hour) || *minute >= 60 ||
      *hour * 60 + *minute > kMinutesPerDay) {
    return std::nullopt;
  }
  return static_cast<int>(*hour * 60 + *minute);
}

}  // namespace

void AllowedHours::allow(std::string_view span) {
  const std::vector<std::string_view> ends = split(span, '-');
  const std::optional<int> from = minute_of_day(ends.front());
  const std::optional<int> until = minute_of_day(ends.back());
  if (ends.size() != 2 || !from || !until || from == until) {
    throw InputError(
        fmt::format("\"{}\" is not a span of hours like 22:00-06:00", printable(span)));
  }
  minutes_.resize(kMinutesPerDay);
  const int end = *until > *from ? *until : *until + kMinutesPerDay;
  for (int minute = *from; minute < end; ++minute) minutes_[minute % kMinutesPerDay] = true;
}

bool AllowedHours::contains(double unix_seconds) const {
  return minutes_.empty() || minutes_[static_cast<std::size_t>(unix_seconds / 60) % kMinutesPerDay];
}

double AllowedHours::share() const {
  if (minutes_.empty()) return 1;
  return static_cast<double>(std::count(minutes_.begin(), minutes_.end(), true)) / kMinutesPerDay;
}

}  // namespace bacos::daemon
