#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/files.h"
#include "base/units.h"

namespace bacos {

constexpr std::size_t kMaxCsvBytes = 32 * kMiB;

// A column that a table's reader knows.
struct ColumnSpec {
  // Its name, then other names, as in "bays|slots". A unit in the name, as in "capacity_gb", is
  // that of the numbers which the table returns. "weight_*" stands for all that begin so.
  std::string names;
  bool required = false;
  // Where "9.000" may be 9 or 9000, and the file's other numbers do not tell, these may.
  double least_likely = 0;
  double most_likely = std::numeric_limits<double>::infinity();
  bool is_text = false;  // so that "7.2k" in it says nothing of the decimal mark
};

// A table as people and spreadsheets save it: any common encoding and separator, decimal commas,
// empty rows, a title above the header and totals below, headings in any case, order or
// punctuation, and units in headings or cells. Every error is an InputError that names the file,
// the line and the cause.
class CsvTable {
 public:
  using Column = std::size_t;

  // The header is the first line that holds all the required columns.
  static CsvTable with_columns(std::string_view bytes, std::string source,
                               std::vector<ColumnSpec> columns);
  // The same for a table whose known columns are all required.
  CsvTable(std::string_view bytes, std::string source,
           const std::vector<std::string>& required_headings);

  std::size_t row_count() const { return rows_.size(); }
  // As written, trimmed.
  const std::vector<std::string>& headings() const { return headings_; }
  // "Capacity (TB)" is found as "capacity_gb".
  std::optional<Column> find_column(std::string_view name) const;
  // Precondition: the column is there.
  Column column(std::string_view name) const { return find_column(name).value(); }
  // The columns and the rows that were left out, and what had to be guessed.
  const std::vector<std::string>& warnings() const { return warnings_; }

  // Trimmed, and without the guard that csv_line() puts before a formula.
  const std::string& text(std::size_t row, Column column) const;
  // Whether the line goes on as far as this column, if only with empty cells.
  bool reaches(std::size_t row, Column column) const { return column < rows_[row].cells.size(); }
  // In the unit of the column's name. An empty cell, "-" or "n/a" is an error for number() and
  // nothing for optional_number(). Of two readings, one above `most` is ruled out.
  double number(std::size_t row, Column column,
                double most = std::numeric_limits<double>::infinity()) const;
  std::optional<double> optional_number(
      std::size_t row, Column column, double most = std::numeric_limits<double>::infinity()) const;
  // Whether the cell or its heading has a percent sign.
  bool is_percentage(std::size_t row, Column column) const;
  // "80%" is 80 in a column of percentages (whole = 100) and 0.8 in one of fractions (whole = 1).
  double share(std::size_t row, Column column, double whole) const;
  // "$600" or "600 EUR" is 600. A column must keep to one currency.
  double money(std::size_t row, Column column) const;
  // The first that the heading or a cell names, or "".
  std::string currency(Column column) const;

  int line(std::size_t row) const { return rows_[row].line; }
  InputError error(std::size_t row, std::string_view cause) const;
  // "FILE: line N: TEXT"
  std::string remark(std::size_t row, std::string_view text) const;

  struct Row {
    int line = 0;
    std::vector<std::string> cells;
  };

  // How a heading was taken.
  struct Meaning {
    ColumnSpec spec;
    std::optional<Unit> wanted;   // by the reader
    std::optional<Unit> written;  // in the heading
  };

 private:
  CsvTable() = default;
  void read(std::string_view bytes);
  void adopt_header(const Row& header);
  bool adopt_units(const Row& row);
  void adopt_rows(std::vector<Row> rows);
  bool is_known(Column column) const;
  void warn_of_unknown_columns();
  void find_decimal_mark();
  void guess_decimal_mark();
  double worth_of_unit(std::size_t row, Column column, std::string_view unit) const;
  bool looks_grouped(Column column, std::string_view digits) const;
  InputError ambiguity(std::size_t row, Column column, std::string_view digits) const;
  double to_number(std::size_t row, Column column, std::string_view digits, double most) const;

  std::string source_;
  std::vector<ColumnSpec> specs_;
  std::vector<std::string> headings_;
  std::map<std::string, Column, std::less<>> known_;  // by the reader's name
  std::map<Column, Meaning> meanings_;
  std::vector<Row> rows_;
  std::vector<std::string> warnings_;
  char separator_ = ',';
  bool shows_decimal_point_ = false;
  bool shows_decimal_comma_ = false;
};

// Lower case, letters and digits only: what two spellings of one heading share.
std::string heading_key(std::string_view heading);

// One line, with its end. Text that a spreadsheet would run as a formula gets a leading quote.
std::string csv_line(const std::vector<std::string>& cells);

}  // namespace bacos
