#include "swift/conf/ini.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

constexpr std::string_view kIniBlanks = " \t\r\f\v";

// Not trim(), which would also strip bytes that may end a hash secret.
std::string_view without_blanks(std::string_view text) {
  const std::size_t first = text.find_first_not_of(kIniBlanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kIniBlanks) + 1 - first);
}

std::optional<std::string> interpolated(const IniSection& section, std::string_view value,
                                        int& references_left) {
  std::string result;
  for (std::size_t mark = value.find('%'); mark != std::string_view::npos; mark = value.find('%')) {
    result += value.substr(0, mark);
    value.remove_prefix(mark);
    if (value.starts_with("%%")) {
      result += '%';
      value.remove_prefix(2);
      continue;
    }
    const std::size_t end = value.find(")s");
    if (!value.starts_with("%(") || end == std::string_view::npos) return std::nullopt;
    const std::string key(value.substr(2, end - 2));
    const auto named = section.find(section.contains(key) ? key : to_lower(key));
    if (named == section.end() || references_left-- <= 0) return std::nullopt;
    const std::optional<std::string> inner = interpolated(section, named->second, references_left);
    if (!inner) return std::nullopt;
    result += *inner;
    value.remove_prefix(end + 2);
  }
  return result.append(value);
}

}  // namespace

std::map<std::string, IniSection> parse_ini(std::string_view text, const std::string& origin,
                                            IniKeys key_case) {
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  std::map<std::string, IniSection> sections;
  IniSection* section = nullptr;
  std::string* value = nullptr;
  std::size_t key_indent = 0;
  std::size_t blank_lines = 0;  // they are part of a value that goes on after them
  int line_number = 0;
  const std::string lines = with_unix_line_ends(text);
  for (const std::string_view whole_line : split(lines, '\n')) {
    ++line_number;
    const std::string_view line = without_blanks(whole_line);
    blank_lines += line.empty() ? 1 : 0;
    if (line.empty() || line.front() == '#' || line.front() == ';') continue;
    const std::size_t line_breaks = std::exchange(blank_lines, 0) + 1;
    const std::size_t indent = whole_line.find_first_not_of(kIniBlanks);
    const std::size_t sign = line.find_first_of("=:");
    if (value != nullptr && indent > key_indent) {
      value->append(line_breaks, '\n').append(line);
    } else if (line.front() == '[' && line.rfind(']') != std::string_view::npos) {
      section = &sections[std::string(line.substr(1, line.rfind(']') - 1))];
      value = nullptr;
    } else if (section != nullptr && sign != std::string_view::npos) {
      const std::string_view key = without_blanks(line.substr(0, sign));
      value = &(*section)[key_case == IniKeys::kLowerCase ? to_lower(key) : std::string(key)];
      *value = without_blanks(line.substr(sign + 1));
      key_indent = indent;
    } else {
      throw InputError(fmt::format("{}: line {}: expected {}", origin, line_number,
                                   section == nullptr ? "a [section]" : "key = value"));
    }
  }
  const IniSection defaults = sections["DEFAULT"];
  for (auto& [name, keys] : sections) keys.insert(defaults.begin(), defaults.end());
  return sections;
}

std::string ini_value(const IniSection& section, const std::string& key,
                      const std::string& fallback) {
  const auto found = section.find(key);
  return found == section.end() ? fallback : found->second;
}

std::optional<std::string> ini_interpolated(const IniSection& section, std::string_view value) {
  int references_left = 32;  // a key may name itself
  return interpolated(section, value, references_left);
}

bool ini_flag(const IniSection& section, const std::string& key, bool fallback) {
  const std::string value = to_lower(ini_value(section, key, fallback ? "true" : "false"));
  return value == "true" || value == "1" || value == "yes" || value == "on" || value == "t" ||
         value == "y";
}

}  // namespace bacos::swift
