#include "planner/inventory/dates.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/date_time/gregorian/greg_date.hpp>

#include "base/text.h"
#include "base/units.h"

namespace bacos::planner {
namespace {

// A date's day since 1970, if it begins with the day and if it begins with the month.
struct DateReadings {
  std::optional<double> day_first;
  std::optional<double> month_first;
};

std::optional<double> day_of(int year, int month, int day) {
  using boost::gregorian::date;
  if (year < 1970 || year > 9999 || month < 1 || month > 12 || day < 1 ||
      day > boost::gregorian::gregorian_calendar::end_of_month_day(year, month)) {
    return std::nullopt;
  }
  return date(year, month, day).day_number() - date(1970, 1, 1).day_number();
}

// 20260131, a spreadsheet's count of days, or Unix time in seconds or milliseconds.
std::optional<double> day_of_number(double number) {
  constexpr double kSpreadsheetDayOf1970 = 25'569;
  if (number >= kSpreadsheetDayOf1970 && number < 1e5) return number - kSpreadsheetDayOf1970;
  if (number >= 19'700'101 && number < 3e7) {
    const auto digits = static_cast<int>(number);
    return day_of(digits / 10'000, digits / 100 % 100, digits % 100);
  }
  if (number >= 1e9 && number < 1e10) return number / kDaySeconds;
  if (number >= 1e12 && number < 1e13) return number / 1000 / kDaySeconds;
  return std::nullopt;
}

DateReadings readings_of_date(const std::string& text) {
  const auto certain = [](std::optional<double> day) { return DateReadings{day, day}; };
  if (const auto number = parse_number(text)) return certain(day_of_number(*number));
  std::vector<int> numbers;
  int named_month = 0;
  for (const std::string& word : heading_words(to_lower(text))) {
    const std::size_t digits = word.find_first_not_of("0123456789");
    const std::size_t month =
        std::string_view("jan feb mar apr may jun jul aug sep oct nov dec").find(word.substr(0, 3));
    if (digits != 0) {
      const double number = parse_number(word.substr(0, digits)).value_or(0);
      numbers.push_back(static_cast<int>(std::min(number, 1e5)));
    } else if (word.size() >= 3 && month != std::string_view::npos) {
      named_month = static_cast<int>(month / 4) + 1;
    }
  }
  const auto year = [](int written) { return written < 100 ? written + 2000 : written; };
  if (named_month > 0 && numbers.size() == 1) return certain(day_of(numbers[0], named_month, 1));
  if (named_month > 0 && numbers.size() >= 2) {
    if (numbers[0] > 31) std::swap(numbers[0], numbers[1]);
    return certain(day_of(year(numbers[1]), named_month, numbers[0]));
  }
  if (numbers.size() == 2) return certain(day_of(numbers[0], numbers[1], 1));
  if (numbers.size() < 3) return {};
  if (numbers[0] > 31) return certain(day_of(numbers[0], numbers[1], numbers[2]));
  const std::optional<double> day_first = day_of(year(numbers[2]), numbers[1], numbers[0]);
  if (text.find('.') <= 2) return certain(day_first);  // no country writes the month first so
  return {day_first, day_of(year(numbers[2]), numbers[0], numbers[1])};
}

}  // namespace

std::vector<double> days_in_column(const CsvTable& table, CsvTable::Column column) {
  std::vector<DateReadings> dates;
  bool day_first_fits = true;
  bool month_first_fits = true;
  const auto refuse = [&](std::size_t row, std::string_view cause) {
    return table.error(row, fmt::format("the date \"{}\" {}; write it year first, as 2026-01-31",
                                        table.text(row, column).substr(0, 60), cause));
  };
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const DateReadings& date = dates.emplace_back(readings_of_date(table.text(row, column)));
    day_first_fits = day_first_fits && date.day_first;
    month_first_fits = month_first_fits && date.month_first;
    if (!day_first_fits && !month_first_fits) throw refuse(row, "is not understood");
  }
  std::vector<double> days;
  for (const auto& [day_first, month_first] : dates) {
    if (day_first_fits && month_first_fits && day_first != month_first) {
      throw refuse(days.size(), "may begin with the day or with the month");
    }
    days.push_back((day_first_fits ? day_first : month_first).value_or(0));
  }
  return days;
}

}  // namespace bacos::planner
