#include "planner/headroom.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/date_time/gregorian/greg_date.hpp>
#include <boost/math/statistics/linear_regression.hpp>
#include <cmath>
#include <set>

#include "base/csv.h"
#include "base/text.h"
#include "planner/assessment.h"
#include "planner/bisect.h"

namespace bacos::planner {
namespace {

double clients_within(const ring::Ring& ring, Conditions conditions,
                      const ReadWeights& read_weights, double goal_seconds, double peak_rate) {
  const auto meets_goal = [&](double clients) {
    conditions.workload.clients = clients;
    return predict(ring, conditions, read_weights).response_seconds <= goal_seconds;
  };
  if (!meets_goal(1)) return 0;
  // By Little's law no more can meet it.
  const double most = peak_rate * (goal_seconds + conditions.workload.think_seconds) + 1;
  const int halvings = 2 + static_cast<int>(std::log2(most));
  const double clients = std::round(bisect(1, most, halvings, meets_goal));
  return meets_goal(clients) ? clients : clients - 1;
}

std::optional<double> days_until_all_is_used(std::optional<double> used, double growth) {
  if (used >= 1) return 0;
  if (!(used > 0) || growth <= 0) return std::nullopt;
  return (1 / *used - 1) / growth;
}

double day_in_row(const CsvTable& table, std::size_t row) {
  const std::string& text = table.text(row, table.column("date"));
  std::string date = text.substr(0, text.find_first_of("T "));
  std::ranges::replace(date, '/', '-');
  std::vector<int> parts;
  for (const std::string_view part : split(date, '-')) {
    parts.push_back(static_cast<int>(std::clamp(parse_number(part).value_or(0), 0.0, 9999.0)));
  }
  if (parts.size() == 3 && parts[0] >= 1970 && parts[1] >= 1 && parts[1] <= 12 && parts[2] >= 1 &&
      parts[2] <= boost::gregorian::gregorian_calendar::end_of_month_day(parts[0], parts[1])) {
    return boost::gregorian::date(parts[0], parts[1], parts[2]).day_number();
  }
  throw table.error(row,
                    fmt::format("the date \"{}\" must be written year first, as 2026-01-31", text));
}

}  // namespace

Headroom headroom_of(const ring::Ring& ring, const Conditions& conditions,
                     const ReadWeights& read_weights, const Limits& limits,
                     const Outlook& outlook) {
  const Space space(ring, conditions.disks);
  const Prediction prediction = predict(ring, conditions, read_weights);
  Headroom headroom{.now = assess(ring, conditions, space, read_weights),
                    .used = prediction.requests_per_second / prediction.peak_requests_per_second};
  const Counts counts = counts_of(ring);
  for (const auto& [id, load] : prediction.disks) {
    if (const auto fill = space.fill(id, counts[id])) headroom.fills[id] = *fill;
  }
  if (outlook.response_goal_seconds) {
    headroom.clients_within_goal =
        clients_within(ring, conditions, read_weights, *outlook.response_goal_seconds,
                       prediction.peak_requests_per_second);
  }
  const auto space_used =
      headroom.now.fill ? std::optional(*headroom.now.fill / limits.max_fill) : std::nullopt;
  headroom.days_of_space = days_until_all_is_used(space_used, outlook.growth.data);
  headroom.days_of_throughput =
      days_until_all_is_used(headroom.used > 0.999 ? 1 : headroom.used, outlook.growth.traffic);
  const bool space_first = headroom.days_of_space || headroom.days_of_throughput
                               ? headroom.days_of_space.value_or(HUGE_VAL) <
                                     headroom.days_of_throughput.value_or(HUGE_VAL)
                               : space_used > headroom.used;
  headroom.runs_out_first = space_first ? "space" : prediction.bottleneck.resource;
  return headroom;
}

std::vector<Headroom> headroom_by_phase(const ring::Ring& ring, Conditions conditions,
                                        const std::vector<DayPhase>& phases, const Limits& limits,
                                        const Outlook& outlook) {
  std::vector<Headroom> headrooms;
  for (const DayPhase& phase : phases) {
    conditions.workload = phase.workload;
    const ReadWeights weights =
        limits.read_steering ? best_read_weights(ring, conditions) : ReadWeights();
    headrooms.push_back(headroom_of(ring, conditions, weights, limits, outlook));
  }
  return headrooms;
}

Workload busiest_workload(const std::vector<DayPhase>& phases) {
  const auto clients = [](const DayPhase& phase) { return phase.workload.clients; };
  return std::ranges::max_element(phases, {}, clients)->workload;
}

HeadroomSummary summarise(const Headroom& headroom) {
  return {headroom.used,          headroom.now.fill,           headroom.clients_within_goal,
          headroom.days_of_space, headroom.days_of_throughput, headroom.runs_out_first};
}

std::string HeadroomSummary::text() const {
  std::vector<std::string> facts = {
      fmt::format("{:.0f}% of the peak throughput is used", 100 * used)};
  if (fill) facts.push_back(fmt::format("the fullest disk is {:.0f}% full", 100 * *fill));
  if (clients_within_goal)
    facts.push_back(fmt::format("{:.0f} clients fit the response time", *clients_within_goal));
  const auto add_days = [&](const char* resource, std::optional<double> days) {
    if (!days) return;
    facts.push_back(*days == 0 ? fmt::format("{} has run out", resource)
                               : fmt::format("{} runs out in {:.1f} days", resource, *days));
  };
  add_days("space", days_of_space);
  add_days("throughput", days_of_throughput);
  return join(facts, ", ");
}

double daily_growth(const std::vector<DatedValue>& history) {
  std::vector<double> days;
  std::vector<double> values;
  for (const auto& [day, value] : history) {
    days.push_back(day);
    values.push_back(value);
  }
  if (std::set(days.begin(), days.end()).size() < 2) return 0;
  const auto [offset, slope] = boost::math::statistics::simple_ordinary_least_squares(days, values);
  const double latest = offset + slope * std::ranges::max(days);
  return latest > 0 ? slope / latest : 0;
}

Growth parse_growth(std::string_view bytes, const std::string& source) {
  const CsvTable table(bytes, source, {"date"});
  std::size_t longest = 0;
  const auto growth_of = [&](std::string_view heading) {
    std::vector<DatedValue> history;
    const std::optional<CsvTable::Column> column = table.find_column(heading);
    for (std::size_t row = 0; column && row < table.row_count(); ++row) {
      const std::optional<double> value = table.optional_number(row, *column);
      if (value && *value < 0)
        throw table.error(row, fmt::format("{} cannot be negative", heading));
      if (value) history.push_back({day_in_row(table, row), *value});
    }
    longest = std::max(longest, history.size());
    return daily_growth(history);
  };
  const Growth growth{.data = growth_of("used_gb"), .traffic = growth_of("requests_per_second")};
  if (longest < 2)
    throw InputError(source + ": a trend needs used_gb or requests_per_second on two dates");
  return growth;
}

}  // namespace bacos::planner
