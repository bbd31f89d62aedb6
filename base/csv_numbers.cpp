// The numbers in a CsvTable: their decimal marks, units and currencies.
#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "base/csv.h"
#include "base/text.h"

namespace bacos {
namespace {

constexpr std::size_t kRowsThatShowAHabit = 200;

bool stands_for_nothing(std::string_view cell) {
  if (cell.size() > 4) return false;
  const std::string lower = to_lower(cell);
  return lower.empty() || lower == "-" || lower == "n/a" || lower == "#n/a" || lower == "na" ||
         lower == "null" || lower == "none" || lower == "–" || lower == "—";
}

std::string currency_in(std::string_view cell) {
  return unit_named(split_unit(cell).unit).value_or(Unit()).currency;
}

// "MB/s" gives "mb", and "k IOPS" gives "k".
std::string without_rate(std::string_view unit) {
  std::string text = to_lower(unit);
  for (const std::string_view rate : {"iops", "req/s", "rps", "/sec", "/s"}) {
    if (text.ends_with(rate)) return std::string(trim(text.substr(0, text.size() - rate.size())));
  }
  return text;
}

}  // namespace

// Returns whether the row holds only units, as some tables have one under their header.
bool CsvTable::adopt_units(const Row& row) {
  std::map<Column, Unit> units;
  for (Column column = 0; column < row.cells.size(); ++column) {
    std::string cell = row.cells[column];
    std::erase_if(cell, [](char letter) { return std::string_view("()[]").find(letter) < 4; });
    const std::string name = without_rate(cell);
    if (stands_for_nothing(name)) continue;
    const std::optional<Unit> unit = unit_named(name);
    if (!unit || column >= headings_.size()) return false;
    units[column] = *unit;
  }
  for (const auto& [column, unit] : units) {
    if (unit.dimension == Dimension::kPercent) headings_[column] += " %";
    if (meanings_.contains(column)) meanings_[column].written = unit;
  }
  return !units.empty();
}

// Only a number with one reading shows the mark: 0.5 or 1,25, but not 1.234.
void CsvTable::find_decimal_mark() {
  bool any_ambiguous = false;
  for (Column column = 0; column < headings_.size(); ++column) {
    if (!is_known(column) || (meanings_.contains(column) && meanings_.at(column).spec.is_text))
      continue;
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      const auto [digits, unit] = split_unit(text(row, column));
      if (digits.find_first_of(".,") == std::string_view::npos) continue;
      if (!without_rate(unit).empty() && !unit_named(without_rate(unit))) continue;
      const Readings readings = readings_of(digits);
      any_ambiguous |= readings.is_ambiguous();
      shows_decimal_point_ |= readings.with_point && !readings.with_comma;
      shows_decimal_comma_ |=
          readings.with_comma && !readings.with_point && digits.find(',') != std::string_view::npos;
    }
  }
  if (any_ambiguous && !shows_decimal_point_ && !shows_decimal_comma_) guess_decimal_mark();
}

// Else a number shows it whose other reading is absurd, such as a disk of 9.000 IOPS.
void CsvTable::guess_decimal_mark() {
  std::string guess;
  for (const auto& [column, meaning] : meanings_) {
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      const auto [digits, unit] = split_unit(text(row, column));
      const Readings readings = readings_of(digits);
      if (!readings.is_ambiguous() || !currency_in(text(row, column)).empty() ||
          is_percentage(row, column)) {
        continue;
      }
      const double worth = worth_of_unit(row, column, unit);
      const ColumnSpec& spec = meaning.spec;
      const auto is_likely = [&](std::optional<double> value) {
        return value >= spec.least_likely / worth && value <= spec.most_likely / worth;
      };
      const bool has_point = is_likely(readings.with_point);
      if (has_point == is_likely(readings.with_comma)) continue;
      (has_point ? shows_decimal_point_ : shows_decimal_comma_) = true;
      if (!guess.empty()) continue;
      guess = remark(
          row, fmt::format("{} \"{}\" is read as {}, and numbers like it in the same way",
                           headings_[column], digits,
                           (has_point ? readings.with_point : readings.with_comma).value_or(0)));
    }
  }
  if (shows_decimal_comma_ && !shows_decimal_point_) warnings_.push_back(guess);
}

// In the unit that the reader wants.
double CsvTable::worth_of_unit(std::size_t row, Column column, std::string_view unit) const {
  const auto found = meanings_.find(column);
  const Meaning meaning = found == meanings_.end() ? Meaning() : found->second;
  const std::string name = without_rate(unit);
  const std::optional<Unit> written = name.empty() ? meaning.written : unit_named(name);
  if (meaning.wanted && written && written->dimension == meaning.wanted->dimension) {
    return written->worth / meaning.wanted->worth;
  }
  if (!meaning.wanted && name.empty()) return 1;
  if (!meaning.wanted && name == "k") return 1000;
  const std::string heading = printable(headings_[column]);
  const std::string cell = printable(text(row, column).substr(0, 60));
  if (name.empty()) {
    throw error(row, fmt::format("{} is \"{}\", but in which unit? Write one after the number, or "
                                 "name the column {}",
                                 heading, cell, split(meaning.spec.names, '|').front()));
  }
  throw error(row, fmt::format("{} is \"{}\", not a number{}", heading, cell,
                               meaning.wanted ? " in a unit that fits" : ""));
}

double CsvTable::number(std::size_t row, Column column, double most) const {
  const auto [digits, unit] = split_unit(text(row, column));
  if (!readings_of(digits).is_number()) return to_number(row, column, text(row, column), most);
  const double worth = worth_of_unit(row, column, unit);
  return worth * to_number(row, column, digits, most / worth);
}

std::optional<double> CsvTable::optional_number(std::size_t row, Column column, double most) const {
  if (stands_for_nothing(text(row, column))) return std::nullopt;
  return number(row, column, most);
}

bool CsvTable::is_percentage(std::size_t row, Column column) const {
  const std::string_view unit = split_unit(text(row, column)).unit;
  if (!unit.empty() || stands_for_nothing(text(row, column))) return unit == "%";
  return headings_[column].find('%') != std::string::npos ||
         heading_key(headings_[column]).find("percent") != std::string::npos;
}

double CsvTable::share(std::size_t row, Column column, double whole) const {
  if (!is_percentage(row, column)) return number(row, column, whole);
  return to_number(row, column, split_unit(text(row, column)).digits, 100) * whole / 100;
}

std::string CsvTable::currency(Column column) const {
  const auto meaning = meanings_.find(column);
  std::string found =
      meaning == meanings_.end() ? "" : meaning->second.written.value_or(Unit()).currency;
  for (std::size_t row = 0; row < rows_.size() && found.empty(); ++row)
    found = currency_in(text(row, column));
  return found;
}

double CsvTable::money(std::size_t row, Column column) const {
  const std::string own = currency_in(text(row, column));
  const auto require_same = [&](const std::string& other, const std::string& place) {
    if (same_currency(own, other)) return;
    throw error(row, fmt::format("{} is in {}, but in {} {}; use one currency",
                                 printable(headings_[column]), own, other, place));
  };
  for (std::size_t other = 0; other < row; ++other)
    require_same(currency_in(text(other, column)), fmt::format("on line {}", line(other)));
  require_same(currency(column), "in its heading");
  const auto [digits, unit] = split_unit(text(row, column));
  if (own.empty() && !unit.empty()) return number(row, column);
  // Nobody pays in thousandths, but a program may print them.
  const Readings readings = readings_of(digits);
  const bool is_grouped = !own.empty() || digits.find(',') != std::string_view::npos;
  const double grouped = std::max(readings.with_point, readings.with_comma).value_or(0);
  if (readings.is_ambiguous() && is_grouped && !shows_decimal_point_ && !shows_decimal_comma_)
    return grouped;
  const double amount = to_number(row, column, digits, std::numeric_limits<double>::infinity());
  if (readings.is_ambiguous() && !own.empty() && amount < grouped)
    throw ambiguity(row, column, digits);
  return amount;
}

// A program that writes 150 would not write 9.000, and 1.045 does not follow 995.
bool CsvTable::looks_grouped(Column column, std::string_view digits) const {
  const Readings readings = readings_of(digits);
  bool has_whole = false;
  bool fits_as_thousands = false;
  bool fits_as_decimal = false;
  for (const Row& other : std::span(rows_).first(std::min(rows_.size(), kRowsThatShowAHabit))) {
    if (column >= other.cells.size() ||
        other.cells[column].find_first_not_of("0123456789") != std::string::npos)
      continue;
    const std::optional<double> whole = parse_number(other.cells[column]);
    if (!whole) continue;
    const auto fits = [&](std::optional<double> value) {
      return value > *whole / 10 && value < *whole * 10;
    };
    has_whole = true;
    fits_as_thousands |= fits(readings.with_comma);
    fits_as_decimal |= fits(readings.with_point);
  }
  return (has_whole && digits.ends_with('0')) || (fits_as_thousands && !fits_as_decimal);
}

InputError CsvTable::ambiguity(std::size_t row, Column column, std::string_view digits) const {
  const Readings readings = readings_of(digits);
  return error(row, fmt::format("{} is \"{}\", which could be {} or {}; write it without a "
                                "thousands separator, or with a fourth decimal",
                                printable(headings_[column]), digits,
                                readings.with_point.value_or(0), readings.with_comma.value_or(0)));
}

double CsvTable::to_number(std::size_t row, Column column, std::string_view digits,
                           double most) const {
  const std::string heading = printable(headings_[column]);
  if (digits.empty()) throw error(row, fmt::format("{} is empty", heading));
  const Readings readings = readings_of(digits);
  if (!readings.is_number()) {
    throw error(
        row, fmt::format("{} is \"{}\", not a number", heading, printable(digits.substr(0, 60))));
  }
  const double with_point = readings.with_point.value_or(readings.with_comma.value_or(0));
  const double with_comma = readings.with_comma.value_or(with_point);
  if (!readings.is_ambiguous()) return with_point;
  if ((with_point > most) != (with_comma > most)) return std::min(with_point, with_comma);
  if (shows_decimal_point_ != shows_decimal_comma_) {
    return shows_decimal_point_ ? with_point : with_comma;
  }
  // Comma-separated files have decimal points.
  if (separator_ == ',' && !shows_decimal_comma_ && digits.find(',') == std::string_view::npos &&
      !looks_grouped(column, digits)) {
    return with_point;
  }
  throw ambiguity(row, column, digits);
}

}  // namespace bacos
