#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/files.h"

namespace bacos {

constexpr std::size_t kMaxCsvBytes = 32 * kMiB;

// A table as people and spreadsheets save it: any common encoding and separator, decimal commas,
// empty rows, a title above the header, headings in any case, order or punctuation. Every error is
// an InputError that names the file, the line and the cause.
class CsvTable {
 public:
  using Column = std::size_t;

  // The header is the first line that holds all of `required_headings`.
  CsvTable(std::string_view bytes, std::string source,
           const std::vector<std::string>& required_headings);
  static CsvTable load(const Path& path, const std::vector<std::string>& required_headings);

  std::size_t row_count() const { return rows_.size(); }
  // As written, trimmed.
  const std::vector<std::string>& headings() const { return headings_; }
  // "Capacity (GB)" is found as "capacity_gb".
  std::optional<Column> find_column(std::string_view heading) const;
  // Precondition: the heading is there.
  Column column(std::string_view heading) const { return find_column(heading).value(); }

  // Trimmed, and without the guard that csv_line() puts before a formula.
  const std::string& text(std::size_t row, Column column) const;
  // An empty cell is an error for number() and nothing for optional_number().
  double number(std::size_t row, Column column) const;
  std::optional<double> optional_number(std::size_t row, Column column) const;
  // "80%" is 80 in a column of percentages (whole = 100) and 0.8 in one of fractions (whole = 1).
  double share(std::size_t row, Column column, double whole) const;
  // "$600" or "600 €" is 600. A column must keep to one currency.
  double money(std::size_t row, Column column) const;

  int line(std::size_t row) const { return rows_[row].line; }
  InputError error(std::size_t row, std::string_view cause) const;

  struct Row {
    int line = 0;
    std::vector<std::string> cells;
  };

 private:
  void adopt(std::vector<Row> rows, std::size_t header, char separator);
  double to_number(std::size_t row, Column column, std::string_view cell) const;

  std::string source_;
  std::vector<std::string> headings_;
  std::vector<Row> rows_;
  char separator_ = ',';
  bool shows_decimal_point_ = false;
  bool shows_decimal_comma_ = false;
};

// Lower case, letters and digits only: what two spellings of one heading share.
std::string heading_key(std::string_view heading);

// One line, with its end. Text that a spreadsheet would run as a formula gets a leading quote.
std::string csv_line(const std::vector<std::string>& cells);

}  // namespace bacos
