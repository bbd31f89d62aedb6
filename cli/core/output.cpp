#include "cli/core/output.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <mutex>

#include "base/json.h"
#include "base/text.h"

namespace bacos::cli {
namespace {

struct WarningLog {
  std::mutex mutex;
  std::vector<std::string> messages;
};

WarningLog& warning_log() {
  static WarningLog log;
  return log;
}

std::size_t display_width(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char byte) { return (byte & 0xC0) != 0x80; });
}

// A number, with or without a unit; or a placeholder for one.
bool reads_as_quantity(std::string_view cell) {
  if (cell.find(" x ") != std::string_view::npos) return false;  // "3 x server" is text
  cell = cell.substr(0, cell.find_first_of(" %x"));
  return cell.empty() || cell == "-" || parse_number(cell).has_value();
}

}  // namespace

void Output::result(const Json& document, std::string_view text) const {
  if (wants_json_) {
    fmt::print("{}\n", dump_json(document, 2));
  } else {
    fmt::print("{}", text);
  }
}

void print_warning(std::string_view message) {
  fmt::print(stderr, "warning: {}\n", printable(message));
  constexpr std::size_t kMostKept = 300;
  WarningLog& log = warning_log();
  const std::scoped_lock lock(log.mutex);
  if (log.messages.size() < kMostKept) log.messages.emplace_back(message);
}

void print_warnings(const std::vector<std::string>& messages) {
  for (const std::string& message : messages) print_warning(message);
}

std::vector<std::string> printed_warnings() {
  const std::scoped_lock lock(warning_log().mutex);
  return warning_log().messages;
}

void warn_if_fraction(std::string_view name, double percent) {
  if (percent <= 0 || percent >= 1) return;
  print_warning(fmt::format("{0} is a percentage, so {1:g} means {1:g}%; for {2:g}%, write {2:g}",
                            name, percent, 100 * percent));
}

std::string paragraph(std::string_view text) {
  constexpr std::size_t kLineWidth = 100;
  std::string lines = printable(text);
  for (std::size_t start = 0; lines.size() - start > kLineWidth;) {
    const std::size_t space = lines.rfind(' ', start + kLineWidth);
    if (space == std::string::npos || space < start) break;
    lines[space] = '\n';
    start = space + 1;
  }
  return lines + "\n";
}

std::string coloured(std::string_view text, Colour colour) {
  if (isatty(STDOUT_FILENO) == 0 || std::getenv("NO_COLOR") != nullptr) return std::string(text);
  return fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(colour), text);
}

void TextTable::add_row(const std::vector<std::string>& cells) {
  std::vector<std::string>& row = rows_.emplace_back();
  for (const std::string& cell : cells) row.push_back(printable(cell));
  row.resize(rows_.front().size());
}

std::string TextTable::render() const {
  std::vector<std::string> lines(rows_.size());
  for (std::size_t column = 0; column < rows_.front().size(); ++column) {
    std::size_t width = 0;
    for (const auto& row : rows_) width = std::max(width, display_width(row[column]));
    const bool to_right = std::all_of(rows_.begin() + 1, rows_.end(), [&](const auto& row) {
      return reads_as_quantity(row[column]);
    });
    for (std::size_t row = 0; row < rows_.size(); ++row) {
      const std::string& cell = rows_[row][column];
      const std::string padding(width - display_width(cell), ' ');
      lines[row] += (to_right ? padding + cell : cell + padding) + "  ";
    }
  }
  for (std::string& line : lines) line.erase(line.find_last_not_of(' ') + 1);
  lines.front() = coloured(lines.front(), Colour::kBold);
  return join(lines, "\n") + "\n";
}

ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)), on_terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
  if (on_terminal_ && first_share_ >= 0) std::fputc('\n', stderr);
}

void ProgressBar::update(double done, double total, std::string_view note) {
  constexpr std::size_t kBarWidth = 24;
  const double share = total > 0 ? std::clamp(done / total, 0.0, 1.0) : 0;
  const auto now = std::chrono::steady_clock::now();
  if (first_share_ < 0) {
    first_share_ = share;
    started_ = now;
  }
  const int tenths = static_cast<int>(share * 10);
  if (!on_terminal_ && tenths == printed_tenths_ && note == printed_note_) return;
  printed_tenths_ = tenths;
  printed_note_ = note;

  std::string line = fmt::format("{} [{:.<{}}] {:3.0f}%", label_,
                                 std::string(static_cast<std::size_t>(share * kBarWidth), '#'),
                                 kBarWidth, share * 100);
  if (share > first_share_ && share < 1) {
    const double elapsed_s = std::chrono::duration<double>(now - started_).count();
    line +=
        fmt::format(", {} left", format_duration(elapsed_s * (1 - share) / (share - first_share_)));
  }
  if (!note.empty()) line += "  " + printable(note);
  fmt::print(stderr, "{}{}{}", on_terminal_ ? "\r\x1b[K" : "", line, on_terminal_ ? "" : "\n");
}

}  // namespace bacos::cli
