#include "swift/telemetry/proxy_log_wrapping.h"

#include <array>
#include <charconv>

namespace bacos::swift {
namespace {

constexpr std::size_t kShortestAccessLine = 12;
constexpr std::size_t kMostUnwrappedTexts = 32;

// Removes an escape sequence, whose backslash is gone already. Access lines are ASCII.
char take_escaped_letter(std::string_view& text) {
  const char letter = text.front();
  text.remove_prefix(1);
  if (letter == 'n') return '\n';
  if (letter == 'r') return '\r';
  if (letter == 't') return '\t';
  const std::size_t digits = letter == 'u' ? 4 : 2;
  if ((letter != 'u' && letter != 'x') || text.size() < digits) return letter;
  unsigned code = 0;
  std::from_chars(text.data(), text.data() + digits, code, 16);
  text.remove_prefix(digits);
  return code < 0x80 ? static_cast<char>(code) : '?';
}

}  // namespace

std::string_view without_line_end(std::string_view line) {
  using namespace std::string_view_literals;
  static constexpr std::array kEnds = {"\0"sv,   "\r"sv,   "\n"sv, "#000"sv,
                                       "#012"sv, "#015"sv, "^@"sv, "\\000"sv};
  for (std::size_t before = line.size() + 1; line.size() < before;) {
    before = line.size();
    for (const std::string_view end : kEnds) {
      if (line.ends_with(end)) line.remove_suffix(end.size());
    }
  }
  return line;
}

std::vector<std::string> unwrapped_texts(std::string_view line) {
  std::vector<std::string> texts;
  constexpr std::string_view kEscapedTab = "#011";
  if (line.find(kEscapedTab) != std::string_view::npos) {
    std::string& text = texts.emplace_back();
    for (std::string_view rest = line; !rest.empty();) {
      const bool is_tab = rest.starts_with(kEscapedTab);
      text += is_tab ? '\t' : rest.front();
      rest.remove_prefix(is_tab ? kEscapedTab.size() : 1);
    }
  }
  for (std::size_t quote = line.find('"');
       quote != std::string_view::npos && texts.size() < kMostUnwrappedTexts;
       quote = line.find('"')) {
    line.remove_prefix(quote + 1);
    std::string value;
    while (!line.empty() && line.front() != '"') {
      const char letter = line.front();
      line.remove_prefix(1);
      value += letter == '\\' && !line.empty() ? take_escaped_letter(line) : letter;
    }
    if (line.empty()) break;  // the record was cut short
    line.remove_prefix(1);
    if (value.size() >= kShortestAccessLine) texts.push_back(std::move(value));
  }
  return texts;
}

}  // namespace bacos::swift
