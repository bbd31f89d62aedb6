#include "base/csv.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/text.h"

namespace bacos {
namespace {

using CsvRow = CsvTable::Row;

constexpr std::size_t kMaxRowsAboveHeader = 50;
constexpr std::size_t kMaxColumns = 1024;
constexpr std::string_view kFormulaStarts = "=+-@\t\r";

bool is_formula(std::string_view cell) {
  return !cell.empty() && kFormulaStarts.find(cell[0]) != std::string_view::npos &&
         !parse_number(cell);
}

std::string cleaned_cell(std::string_view cell) {
  cell = trim(cell);
  if (cell.starts_with('\'') && is_formula(cell.substr(1))) cell.remove_prefix(1);
  return std::string(cell);
}

struct SplitRows {
  std::vector<CsvRow> rows;  // without the empty ones
  int unclosed_quote_line = 0;
};

SplitRows split_rows(std::string_view text, char separator, std::size_t max_rows) {
  SplitRows result;
  CsvRow row{.line = 1};
  std::string cell;
  int line = 1;
  bool quoted = false;
  for (std::size_t at = 0; at <= text.size() && result.rows.size() < max_rows; ++at) {
    const char letter = at < text.size() ? text[at] : '\n';
    if (letter == '\n') ++line;
    if (letter == '"' && quoted && text.substr(at, 2) == "\"\"") {
      cell += text[at++];
    } else if (letter == '"' && (quoted || trim(cell).empty())) {
      quoted = !quoted;
    } else if (quoted || (letter != separator && letter != '\n')) {
      cell += letter;
    } else {
      if (row.cells.size() <= kMaxColumns) row.cells.push_back(cleaned_cell(cell));
      cell.clear();
      if (letter != '\n') continue;
      const bool filled = std::ranges::any_of(row.cells, [](auto& one) { return !one.empty(); });
      if (filled) result.rows.push_back(std::move(row));
      row = CsvRow{.line = line};
    }
  }
  if (quoted) result.unclosed_quote_line = row.line;
  return result;
}

std::vector<std::string> missing_headings(const CsvRow& row,
                                          const std::vector<std::string>& required) {
  std::vector<std::string> missing = required;
  for (const std::string& cell : row.cells) {
    const std::string key = heading_key(cell);
    std::erase_if(missing, [&](const std::string& heading) { return heading_key(heading) == key; });
  }
  return missing;
}

// Whether `mark` splits the digits as a thousands separator would: 1,234 or 12,345,678.
bool groups_thousands(std::string_view digits, char mark) {
  if (digits.starts_with('-')) digits.remove_prefix(1);
  const std::vector<std::string_view> groups = split(digits, mark);
  if (groups.size() < 2 || groups[0].empty() || groups[0].size() > 3 || groups[0][0] == '0') {
    return false;
  }
  return digits.find_first_not_of(std::string("0123456789") + mark) == std::string_view::npos &&
         std::all_of(groups.begin() + 1, groups.end(), [](auto one) { return one.size() == 3; });
}

// The text in C notation, if it is a number with that decimal mark.
std::optional<double> read_with_mark(std::string_view cell, char decimal_mark) {
  std::string text(cell);
  for (const std::string_view space : {"\u00A0", "\u202F", "\u2009", "\u2019", "'"}) {
    for (std::size_t at = 0; (at = text.find(space, at)) != std::string::npos;) {
      text.replace(at, space.size(), " ");
    }
  }
  const std::string whole = text.substr(0, text.find(decimal_mark));
  for (const char mark : {' ', decimal_mark == '.' ? ',' : '.'}) {
    if (!groups_thousands(whole, mark)) continue;
    std::string digits = whole;
    std::erase(digits, mark);
    text.replace(0, whole.size(), digits);
  }
  if (decimal_mark == ',') {
    if (text.find('.') != std::string::npos) return std::nullopt;
    std::ranges::replace(text, ',', '.');
  }
  return parse_number(text);
}

struct Price {
  std::string_view amount;
  std::string_view currency;
};

Price split_currency(std::string_view cell) {
  for (const std::string_view sign : {"R$", "US$", "$", "€", "£", "¥", "₹"}) {
    if (cell.starts_with(sign)) return {trim(cell.substr(sign.size())), sign};
    if (cell.ends_with(sign)) return {trim(cell.substr(0, cell.size() - sign.size())), sign};
  }
  return {cell, {}};
}

}  // namespace

std::string heading_key(std::string_view heading) {
  std::string key = to_lower(heading);
  std::erase_if(key, [](unsigned char letter) { return std::isalnum(letter) == 0; });
  return key;
}

CsvTable::CsvTable(std::string_view bytes, std::string source,
                   const std::vector<std::string>& required_headings)
    : source_(std::move(source)) {
  const std::string text = decode_text(bytes, source_);
  if (trim(text).empty()) throw InputError(fmt::format("{}: the file is empty", source_));
  std::vector<std::string> fewest_missing = required_headings;
  int likeliest_line = 1;
  for (const char separator : {',', ';', '\t', '|'}) {
    const std::vector<CsvRow> top = split_rows(text, separator, kMaxRowsAboveHeader).rows;
    for (std::size_t index = 0; index < top.size(); ++index) {
      std::vector<std::string> missing = missing_headings(top[index], required_headings);
      if (missing.empty()) {
        SplitRows all = split_rows(text, separator, text.size());
        if (all.unclosed_quote_line != 0) {
          throw InputError(fmt::format("{}: line {}: a quotation mark is never closed", source_,
                                       all.unclosed_quote_line));
        }
        adopt(std::move(all.rows), index, separator);
        return;
      }
      if (missing.size() < fewest_missing.size()) {
        fewest_missing = std::move(missing);
        likeliest_line = top[index].line;
      }
    }
  }
  throw InputError(fmt::format("{}: line {}: no column named {}; the header needs {}", source_,
                               likeliest_line, join(fewest_missing, ", "),
                               join(required_headings, ",")));
}

CsvTable CsvTable::load(const Path& path, const std::vector<std::string>& required_headings) {
  return {read_file(path, kMaxCsvBytes), path.string(), required_headings};
}

void CsvTable::adopt(std::vector<Row> rows, std::size_t header, char separator) {
  separator_ = separator;
  headings_ = rows[header].cells;
  const auto bad_header = [&](const std::string& cause) {
    return InputError(fmt::format("{}: line {}: {}", source_, rows[header].line, cause));
  };
  if (headings_.size() > kMaxColumns) {
    throw bad_header(fmt::format("more than {} columns", kMaxColumns));
  }
  for (Column index = 0; index < headings_.size(); ++index) {
    if (!heading_key(headings_[index]).empty() && find_column(headings_[index]) != index) {
      throw bad_header(fmt::format("two columns are named \"{}\"", printable(headings_[index])));
    }
  }
  for (std::size_t index = header + 1; index < rows.size(); ++index) {
    std::vector<std::string>& cells = rows[index].cells;
    if (cells == headings_ || cells[0].starts_with('#')) continue;  // joined files, comments
    while (cells.back().empty()) cells.pop_back();
    for (const std::string& written : cells) {
      const std::string_view cell = split_currency(written).amount;
      const bool with_point = read_with_mark(cell, '.').has_value();
      const bool with_comma = read_with_mark(cell, ',').has_value();
      shows_decimal_point_ |= with_point && !with_comma;
      shows_decimal_comma_ |= with_comma && !with_point && cell.find(',') != std::string::npos;
    }
    rows_.push_back(std::move(rows[index]));
    if (rows_.back().cells.size() > headings_.size()) {
      throw error(rows_.size() - 1,
                  fmt::format("{} values under {} headings; put quotes around a value that holds "
                              "the separator",
                              rows_.back().cells.size(), headings_.size()));
    }
  }
}

std::optional<CsvTable::Column> CsvTable::find_column(std::string_view heading) const {
  const auto found = std::ranges::find(headings_, heading_key(heading), heading_key);
  if (found == headings_.end()) return std::nullopt;
  return static_cast<Column>(found - headings_.begin());
}

const std::string& CsvTable::text(std::size_t row, Column column) const {
  static const std::string kEmpty;
  return column < rows_[row].cells.size() ? rows_[row].cells[column] : kEmpty;
}

double CsvTable::number(std::size_t row, Column column) const {
  return to_number(row, column, text(row, column));
}

std::optional<double> CsvTable::optional_number(std::size_t row, Column column) const {
  if (text(row, column).empty()) return std::nullopt;
  return number(row, column);
}

double CsvTable::share(std::size_t row, Column column, double whole) const {
  const std::string_view cell = text(row, column);
  if (!cell.ends_with('%')) return number(row, column);
  return to_number(row, column, trim(cell.substr(0, cell.size() - 1))) * whole / 100;
}

double CsvTable::money(std::size_t row, Column column) const {
  const Price price = split_currency(text(row, column));
  for (std::size_t other = 0; other < row && !price.currency.empty(); ++other) {
    const std::string_view currency = split_currency(text(other, column)).currency;
    if (currency.empty() || currency == price.currency) continue;
    throw error(row,
                fmt::format("{} is in {}, but in {} on line {}; use one currency",
                            printable(headings_[column]), price.currency, currency, line(other)));
  }
  return to_number(row, column, price.amount);
}

double CsvTable::to_number(std::size_t row, Column column, std::string_view cell) const {
  const std::string heading = printable(headings_[column]);
  if (cell.empty()) throw error(row, fmt::format("{} is empty", heading));
  const std::optional<double> with_point = read_with_mark(cell, '.');
  const std::optional<double> with_comma = read_with_mark(cell, ',');
  if (!with_point && !with_comma) {
    throw error(row,
                fmt::format("{} is \"{}\", not a number", heading, printable(cell.substr(0, 60))));
  }
  if (!with_point || !with_comma || with_point == with_comma) {
    return with_point ? *with_point : *with_comma;
  }
  // 1,234 or 1.234: the file's other numbers decide, or else the habit of comma-separated files.
  if (shows_decimal_point_ != shows_decimal_comma_) {
    return shows_decimal_point_ ? *with_point : *with_comma;
  }
  if (separator_ == ',' && !shows_decimal_comma_ && cell.find(',') == std::string_view::npos) {
    return *with_point;
  }
  throw error(row, fmt::format("{} is \"{}\", which could be {} or {}; write it without a "
                               "thousands separator, or with a fourth decimal",
                               heading, cell, *with_point, *with_comma));
}

InputError CsvTable::error(std::size_t row, std::string_view cause) const {
  return InputError{fmt::format("{}: line {}: {}", source_, line(row), cause)};
}

std::string csv_line(const std::vector<std::string>& cells) {
  std::vector<std::string> written;
  for (const std::string& cell : cells) {
    std::string text = is_formula(cell) ? "'" + cell : cell;
    if (text.find_first_of(",;\t\"\r\n") != std::string::npos) {
      for (std::size_t at = 0; (at = text.find('"', at)) != std::string::npos; at += 2) {
        text.insert(at, 1, '"');
      }
      text = fmt::format("\"{}\"", text);
    }
    written.push_back(std::move(text));
  }
  return join(written, ",") + "\n";
}

}  // namespace bacos
