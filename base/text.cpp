#include "base/text.h"

#include <fmt/chrono.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

#include "base/error.h"

namespace bacos {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert_to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  std::string text(bytes.size() * 3, '\0');
  char* input = const_cast<char*>(bytes.data());  // iconv does not write through it
  char* output = text.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = text.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  if (input_left != 0) return std::nullopt;
  text.resize(text.size() - output_left);
  return text;
}

// The encoding that a byte-order mark names, or that zero bytes in the first letter betray.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

// Read as Windows-1252, the lines that are UTF-8 would be garbled without a word.
void refuse_mixed_encodings(std::string_view bytes, std::string_view source) {
  bool has_utf8 = false;
  std::size_t first_other_line = 0;
  const std::vector<std::string_view> lines = split(bytes, '\n');
  for (std::size_t at = 0; at < lines.size(); ++at) {
    if (std::ranges::all_of(lines[at], [](unsigned char byte) { return byte < 0x80; })) continue;
    const bool is_utf8 = convert_to_utf8(lines[at], "UTF-8").has_value();
    has_utf8 |= is_utf8;
    if (!is_utf8 && first_other_line == 0) first_other_line = at + 1;
  }
  if (has_utf8) {
    throw InputError(
        fmt::format("{}: line {}: not UTF-8, although other lines are; save it as UTF-8", source,
                    first_other_line));
  }
}

std::size_t edit_distance(std::string_view left, std::string_view right) {
  std::vector<std::size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : left) {
    std::size_t diagonal = row[0]++;
    for (std::size_t at = 1; at < row.size(); ++at) {
      const std::size_t replaced = diagonal + (letter == right[at - 1] ? 0 : 1);
      diagonal = std::exchange(row[at], std::min({replaced, row[at] + 1, row[at - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::string with_unix_line_ends(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\r') {
      result += text[at];
    } else if (at + 1 == text.size() || text[at + 1] != '\n') {
      result += '\n';
    }
  }
  return result;
}

std::string decode_text(std::string_view bytes, std::string_view source) {
  const char* wide = wide_encoding(bytes);
  std::optional<std::string> text = convert_to_utf8(bytes, wide != nullptr ? wide : "UTF-8");
  if (!text && wide == nullptr && bytes.find('\0') == std::string_view::npos) {
    refuse_mixed_encodings(bytes, source);
    text = convert_to_utf8(bytes, "WINDOWS-1252");
  }
  if (!text || text->find('\0') != std::string::npos) {
    throw InputError(fmt::format("{}: not a text file; save it as plain UTF-8 text", source));
  }
  std::string_view body = *text;
  while (body.starts_with("\xEF\xBB\xBF")) body.remove_prefix(3);
  if (body.ends_with('\x1A')) body.remove_suffix(1);  // the end-of-file mark of DOS
  return with_unix_line_ends(body);
}

std::string read_text_file(const Path& path, std::size_t max_bytes) {
  return decode_text(read_file(path, max_bytes), path.string());
}

std::string_view trim(std::string_view text) {
  static constexpr std::array kBlanks = {" "sv,      "\t"sv,     "\r"sv,     "\n"sv,
                                         "\u00A0"sv, "\u200B"sv, "\u202F"sv, "\uFEFF"sv};
  for (std::size_t before = text.size() + 1; text.size() < before;) {
    before = text.size();
    for (const std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string to_lower(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

std::optional<double> parse_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::string nearest_name(std::string_view name, const std::vector<std::string>& candidates) {
  const std::string typed = to_lower(name.substr(0, 100));
  const auto nearest = std::ranges::min_element(candidates, {}, [&](const std::string& candidate) {
    // A name without its unit is nearer than its many missing letters suggest.
    return candidate.starts_with(typed + "_") ? 1 : edit_distance(typed, to_lower(candidate));
  });
  return nearest == candidates.end() ? std::string() : *nearest;
}

std::string printable(std::string_view text) {
  std::string result;
  for (const unsigned char letter : text) {
    if (letter < 0x20 || letter == 0x7F) {
      result += fmt::format("\\x{:02x}", letter);
    } else {
      result += static_cast<char>(letter);
    }
  }
  return result;
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string format_bytes(double bytes) {
  static constexpr std::array kUnits = {"B", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; std::abs(bytes) >= 999.95 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, kUnits[unit]);
}

std::string format_duration(double seconds) {
  const long long whole = std::llround(std::max(seconds, 0.0));
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  if (whole < 172800) return fmt::format("{} h {} min", whole / 3600, whole % 3600 / 60);
  return fmt::format("{} days {} h", whole / 86400, whole % 86400 / 3600);
}

std::string format_utc(double unix_seconds) {
  return fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", fmt::gmtime(static_cast<std::time_t>(unix_seconds)));
}

}  // namespace bacos
