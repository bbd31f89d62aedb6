#include "planner/advice/growth.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/date_time/gregorian/greg_date.hpp>
#include <boost/math/statistics/linear_regression.hpp>
#include <optional>
#include <set>

#include "base/csv.h"
#include "base/text.h"

namespace bacos::planner {
namespace {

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
