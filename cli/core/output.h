#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"

namespace bacos::cli {

// How the user wants a command's result. Results go to standard output, all else to standard error.
class Output {
 public:
  explicit Output(bool wants_json) : wants_json_(wants_json) {}

  bool wants_json() const { return wants_json_; }
  // Prints the document under --json, and otherwise the text, which ends its own lines.
  void result(const Json& document, std::string_view text) const;

 private:
  bool wants_json_;
};

void print_warning(std::string_view message);
void print_warnings(const std::vector<std::string>& messages);
// The first few hundred that this process has printed, which a report repeats.
std::vector<std::string> printed_warnings();
// For a percentage between 0 and 1, which may be meant as a fraction.
void warn_if_fraction(std::string_view name, double percent);

// Broken at spaces into lines that fit a terminal, with the last line's end.
std::string paragraph(std::string_view text);

enum class Colour { kBold = 1, kRed = 31, kGreen = 32, kYellow = 33 };

// Unchanged unless standard output is a terminal and NO_COLOR is unset.
std::string coloured(std::string_view text, Colour colour);

// Aligned columns; those that hold only numbers are set to the right. Cells are made printable.
class TextTable {
 public:
  explicit TextTable(const std::vector<std::string>& headings) { add_row(headings); }

  void add_row(const std::vector<std::string>& cells);
  std::string render() const;

 private:
  std::vector<std::vector<std::string>> rows_;
};

// A bar with a time estimate on standard error; off a terminal, a line for each new note or tenth.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  // The estimate counts from the first call, so resumed work does not skew it.
  void update(double done, double total, std::string_view note = "");

 private:
  std::string label_;
  bool on_terminal_;
  std::chrono::steady_clock::time_point started_;
  double first_share_ = -1;
  int printed_tenths_ = -1;
  std::string printed_note_;
};

}  // namespace bacos::cli
