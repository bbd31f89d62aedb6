// A table's rows and columns. csv_numbers.cpp reads its numbers.
#include "base/csv.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <set>

#include "base/text.h"

namespace bacos {
namespace {

using CsvRow = CsvTable::Row;
using CsvMeaning = CsvTable::Meaning;

constexpr std::size_t kMaxRowsAboveHeader = 50;
constexpr std::size_t kMaxColumns = 1024;
constexpr std::size_t kLongestHeading = 100;
constexpr std::size_t kMostWarningsOfAKind = 10;
constexpr std::string_view kFormulaStarts = "=+-@\t\r";

bool is_formula(std::string_view cell) {
  return !cell.empty() && kFormulaStarts.find(cell[0]) != std::string_view::npos &&
         !parse_number(cell);
}

std::string cleaned_cell(std::string_view cell) {
  cell = trim(cell);
  if (cell.starts_with('\'') && is_formula(cell.substr(1))) cell.remove_prefix(1);
  if (cell.size() > 2 && cell.starts_with("=\"") && cell.ends_with('"')) {
    cell = cell.substr(2, cell.size() - 3);  // how exports keep a spreadsheet from converting it
  }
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
      const bool is_padding = separator == ' ' && cell.empty();
      if (!is_padding && row.cells.size() <= kMaxColumns) row.cells.push_back(cleaned_cell(cell));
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

std::string first_name_of(const ColumnSpec& spec) {
  return spec.names.substr(0, spec.names.find('|'));
}

// Removes the first unit from a heading's words, but for one that the heading begins with.
std::optional<Unit> take_unit(std::vector<std::string>& words, const std::set<Dimension>& kinds) {
  for (std::size_t at = 1; at < words.size(); ++at) {
    std::optional<Unit> unit = unit_named(words[at]);
    if (!unit || !kinds.contains(unit->dimension)) continue;
    if (unit->dimension == Dimension::kBytes && words[at] != "b" && words[at].size() == 1) continue;
    words.erase(words.begin() + static_cast<std::ptrdiff_t>(at));
    return unit;
  }
  return std::nullopt;
}

// What a heading means if it is `name`: letter for letter, or with `loosely`, in another order of
// words or another unit.
std::optional<CsvMeaning> meaning_as(std::string_view heading, std::string_view name,
                                     bool loosely) {
  if (heading.empty() || heading.size() > kLongestHeading) return std::nullopt;
  const bool same_letters = heading_key(heading) == heading_key(name);
  if (!same_letters && !loosely) return std::nullopt;
  std::vector<std::string> wanted_words = heading_words(name);
  std::vector<std::string> words = heading_words(heading);
  CsvMeaning meaning;
  if (name.find("per_second") == std::string_view::npos) {
    meaning.wanted = take_unit(wanted_words, {Dimension::kBytes, Dimension::kSeconds});
  }
  std::set<Dimension> kinds = {Dimension::kPercent, Dimension::kMoney};
  if (meaning.wanted) kinds = {meaning.wanted->dimension, Dimension::kPercent};
  if (!name.ends_with("percent")) meaning.written = take_unit(words, kinds);
  if (same_letters && !meaning.written) meaning.written = meaning.wanted;
  if (same_letters || std::ranges::is_permutation(words, wanted_words)) return meaning;
  return std::nullopt;
}

// A heading that is spelt as a column's name wins over one that only resembles it.
std::map<CsvTable::Column, CsvMeaning> meanings_of(const std::vector<std::string>& headings,
                                                   const std::vector<ColumnSpec>& specs) {
  std::map<CsvTable::Column, CsvMeaning> meanings;
  std::set<const ColumnSpec*> found;
  const auto look_for = [&](const ColumnSpec& spec, std::string_view name, bool loosely) {
    for (std::size_t column = 0; column < headings.size() && !found.contains(&spec); ++column) {
      std::optional<CsvMeaning> meaning = meaning_as(headings[column], name, loosely);
      if (!meaning || meanings.contains(column)) continue;
      meaning->spec = spec;
      meanings[column] = *meaning;
      found.insert(&spec);
    }
  };
  for (const bool loosely : {false, true}) {
    for (const ColumnSpec& spec : specs) {
      for (const std::string_view name : split(spec.names, '|')) {
        if (!name.ends_with('*')) look_for(spec, name, loosely);
      }
    }
  }
  return meanings;
}

std::vector<std::string> missing_columns(const CsvRow& header,
                                         const std::vector<ColumnSpec>& required) {
  std::vector<std::string> missing;
  missing.reserve(required.size());
  for (const ColumnSpec& spec : required) missing.push_back(first_name_of(spec));
  for (const auto& [column, meaning] : meanings_of(header.cells, required))
    std::erase(missing, first_name_of(meaning.spec));
  return missing;
}

// As Markdown and database shells draw under a header.
bool is_ruler(const CsvRow& row) {
  return std::ranges::all_of(row.cells, [](const std::string& cell) {
    return cell.find_first_not_of("-+=:| ") == std::string::npos;
  });
}

bool names_a_total(std::string_view cell) {
  static const std::set<std::string> kTotals = {"total", "totals", "subtotal", "grandtotal", "sum",
                                                "summe", "gesamt", "totale",   "totaal"};
  return kTotals.contains(heading_key(cell));
}

}  // namespace

std::string heading_key(std::string_view heading) {
  std::string key = to_lower(heading);
  std::erase_if(key, [](unsigned char letter) { return std::isalnum(letter) == 0; });
  return key;
}

CsvTable CsvTable::with_columns(std::string_view bytes, std::string source,
                                std::vector<ColumnSpec> columns) {
  CsvTable table;
  table.source_ = std::move(source);
  table.specs_ = std::move(columns);
  table.read(bytes);
  return table;
}

CsvTable::CsvTable(std::string_view bytes, std::string source,
                   const std::vector<std::string>& required_headings)
    : source_(std::move(source)) {
  for (const std::string& name : required_headings) specs_.push_back({name, true});
  read(bytes);
}

void CsvTable::read(std::string_view bytes) {
  const std::string text = decode_text(bytes, source_);
  if (trim(text).empty()) throw InputError(fmt::format("{}: the file is empty", source_));
  std::vector<ColumnSpec> required = specs_;
  std::erase_if(required, [](const ColumnSpec& spec) { return !spec.required; });
  const std::vector<std::string> required_names = missing_columns({}, required);
  std::vector<std::string> fewest_missing = required_names;
  int likeliest_line = 1;
  for (const char separator : {',', ';', '\t', '|', ' '}) {
    const std::vector<CsvRow> top = split_rows(text, separator, kMaxRowsAboveHeader).rows;
    for (std::size_t index = 0; index < top.size(); ++index) {
      std::vector<std::string> missing = missing_columns(top[index], required);
      if (missing.empty()) {
        SplitRows all = split_rows(text, separator, text.size());
        if (all.unclosed_quote_line != 0) {
          throw InputError(fmt::format("{}: line {}: a quotation mark is never closed", source_,
                                       all.unclosed_quote_line));
        }
        separator_ = separator;
        adopt_header(top[index]);
        all.rows.erase(all.rows.begin(), all.rows.begin() + static_cast<std::ptrdiff_t>(index) + 1);
        adopt_rows(std::move(all.rows));
        warn_of_unknown_columns();
        find_decimal_mark();
        return;
      }
      if (missing.size() < fewest_missing.size() && separator != ' ') {
        fewest_missing = std::move(missing);
        likeliest_line = top[index].line;
      }
    }
  }
  throw InputError(fmt::format("{}: line {}: no column named {}; the header needs {}", source_,
                               likeliest_line, join(fewest_missing, ", "),
                               join(required_names, ",")));
}

void CsvTable::adopt_header(const Row& header) {
  headings_ = header.cells;
  const auto bad_header = [&](const std::string& cause) {
    return InputError(fmt::format("{}: line {}: {}", source_, header.line, cause));
  };
  if (headings_.size() > kMaxColumns) {
    throw bad_header(fmt::format("more than {} columns", kMaxColumns));
  }
  std::set<std::string> keys;
  for (const std::string& heading : headings_) {
    const std::string key = heading_key(heading);
    const bool in_percent = heading.find('%') != std::string::npos;
    if (!key.empty() && !keys.insert(in_percent ? key + "%" : key).second) {
      throw bad_header(fmt::format("two columns are named \"{}\"", printable(heading)));
    }
  }
  meanings_ = meanings_of(headings_, specs_);
  for (const auto& [column, meaning] : meanings_) known_[first_name_of(meaning.spec)] = column;
}

void CsvTable::adopt_rows(std::vector<Row> rows) {
  const auto is_filled = [](const std::string& cell) { return !cell.empty(); };
  const auto is_record = [&](const Row& row) {
    return std::ranges::count_if(row.cells, is_filled) > 1 || headings_.size() == 1;
  };
  // Lines of one cell below the last record are remarks.
  const auto last_record = std::find_if(rows.rbegin(), rows.rend(), is_record);
  const int last_line =
      last_record == rows.rend() ? rows.empty() ? 0 : rows.back().line : last_record->line;
  std::size_t left_out = 0;
  for (Row& row : rows) {
    std::vector<std::string>& cells = row.cells;
    // In a column of its own, "#1" numbers a row.
    const bool is_comment =
        cells[0].starts_with('#') && (meanings_.contains(0) || cells.size() != headings_.size());
    if (cells == headings_ || is_comment || is_ruler(row)) continue;
    if (rows_.empty() && adopt_units(row)) continue;
    const std::string& first = *std::ranges::find_if(cells, is_filled);
    const bool is_total = names_a_total(first);
    if (is_total || row.line > last_line) {
      if (++left_out > kMostWarningsOfAKind) continue;
      warnings_.push_back(fmt::format("{}: line {}: \"{}\" is taken for a {} and left out", source_,
                                      row.line, first.substr(0, 60), is_total ? "sum" : "remark"));
      continue;
    }
    while (cells.size() > headings_.size() && cells.back().empty()) cells.pop_back();
    rows_.push_back(std::move(row));
    if (rows_.back().cells.size() > headings_.size()) {
      throw error(rows_.size() - 1,
                  fmt::format("{} values under {} headings; put quotes around a value that holds "
                              "the separator",
                              rows_.back().cells.size(), headings_.size()));
    }
  }
  if (left_out > kMostWarningsOfAKind) {
    warnings_.push_back(fmt::format("{}: {} such lines are left out in all", source_, left_out));
  }
}

bool CsvTable::is_known(Column column) const {
  return meanings_.contains(column) || std::ranges::any_of(specs_, [&](const ColumnSpec& spec) {
           return spec.names.ends_with('*') &&
                  heading_key(headings_[column]).starts_with(heading_key(spec.names));
         });
}

void CsvTable::warn_of_unknown_columns() {
  std::vector<std::string> absent;
  for (const ColumnSpec& spec : specs_) {
    if (!spec.names.ends_with('*') && !known_.contains(first_name_of(spec)))
      absent.push_back(first_name_of(spec));
  }
  for (Column column = 0; column < headings_.size(); ++column) {
    const auto has_value = [&](const Row& row) {
      return column < row.cells.size() && !row.cells[column].empty();
    };
    if (is_known(column) || std::ranges::none_of(rows_, has_value)) continue;
    if (headings_[column].empty()) {
      warnings_.push_back(
          fmt::format("{}: column {} has no heading, and is not used", source_, column + 1));
      continue;
    }
    const std::string nearest = nearest_name(join(heading_words(headings_[column]), "_"), absent);
    warnings_.push_back(
        fmt::format("{}: the column \"{}\" is not used{}", source_,
                    headings_[column].substr(0, kLongestHeading),
                    nearest.empty() ? "" : "; the nearest known one is " + nearest));
  }
}

std::optional<CsvTable::Column> CsvTable::find_column(std::string_view name) const {
  const auto found = known_.find(name);
  return found == known_.end() ? std::nullopt : std::optional(found->second);
}

const std::string& CsvTable::text(std::size_t row, Column column) const {
  static const std::string kEmpty;
  return reaches(row, column) ? rows_[row].cells[column] : kEmpty;
}

std::string CsvTable::remark(std::size_t row, std::string_view text) const {
  return fmt::format("{}: line {}: {}", source_, line(row), text);
}

InputError CsvTable::error(std::size_t row, std::string_view cause) const {
  return InputError{remark(row, cause)};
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
