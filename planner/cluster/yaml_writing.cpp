#include "planner/cluster/yaml_writing.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text.h"

namespace bacos::planner {
namespace {

bool needs_no_quotes(std::string_view text) {
  constexpr std::array kOtherTypes = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"};
  const bool is_simple = std::ranges::all_of(text, [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '-' || letter == '.' || letter == '_';
  });
  if (text.empty() || !is_simple || std::ranges::count(kOtherTypes, to_lower(text)) > 0)
    return false;
  const auto first = static_cast<unsigned char>(text.front());
  return std::isalpha(first) != 0 ||
         (std::isdigit(first) != 0 && std::ranges::count(text, '.') > 1);
}

}  // namespace

std::string yaml_text(std::string_view text) {
  if (needs_no_quotes(text)) return std::string(text);
  std::string quoted = "\"";
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto byte = static_cast<unsigned char>(text[at]);
    const auto next = static_cast<unsigned char>(at + 1 < text.size() ? text[at + 1] : 0);
    if (byte == 0xC2 && next >= 0x80 && next <= 0xA0) {  // controls, and the no-break space
      quoted += fmt::format("\\u{:04x}", next);
      ++at;
    } else if (byte < 0x20 || byte == 0x7F) {
      quoted += fmt::format("\\u{:04x}", byte);
    } else {
      if (byte == '"' || byte == '\\') quoted += '\\';
      quoted += text[at];
    }
  }
  return quoted + '"';
}

void YamlMap::add(std::string_view key, std::string_view value) {
  entries_.push_back(fmt::format("{}:{}{}", key, value.starts_with('\n') ? "" : " ", value));
}

void YamlMap::add_number(std::string_view key, double value) {
  add(key, fmt::format("{}", value));
}

std::string YamlMap::line() const {
  return "{" + join(entries_, ", ") + "}";
}

std::string YamlMap::block(std::string_view indent) const {
  std::string text;
  for (const std::string& entry : entries_) text += fmt::format("\n{}{}", indent, entry);
  return text;
}

}  // namespace bacos::planner
