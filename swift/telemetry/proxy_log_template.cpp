#include "swift/telemetry/proxy_log_template.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/error.h"
#include "base/scan.h"
#include "swift/telemetry/proxy_log_time.h"

namespace bacos::swift {
namespace {

// A separator such as ':' may also stand inside a value, so several cuts of a word are tried.
constexpr int kMostCutsOfAWord = 2000;
constexpr auto kFirstTimePart = static_cast<std::size_t>(LogField::kFirstTimePart);
constexpr std::size_t kMostTimeParts = static_cast<std::size_t>(LogField::kCount) - kFirstTimePart;

constexpr auto kLogFieldNames = std::to_array<std::pair<std::string_view, LogField>>(
    {{"method", LogField::kMethod},
     {"path", LogField::kPath},
     {"path.anonymized", LogField::kAnonymisedPath},
     {"account", LogField::kAccount},
     {"container", LogField::kContainer},
     {"object", LogField::kObject},
     {"object.anonymized", LogField::kAnonymisedObject},
     {"status_int", LogField::kStatus},
     {"wire_status_int", LogField::kWireStatus},
     {"bytes_recvd", LogField::kBytesReceived},
     {"bytes_sent", LogField::kBytesSent},
     {"request_time", LogField::kDuration},
     {"source", LogField::kSource},
     {"policy_index", LogField::kPolicy},
     {"start_time", LogField::kStartTime},
     {"start_time.s", LogField::kRoughStartTime},
     {"start_time.datetime", LogField::kRoughStartTime},
     {"start_time.iso8601", LogField::kRoughStartTime},
     {"start_time.asctime", LogField::kRoughStartTime},
     {"start_time.c", LogField::kRoughStartTime},
     {"start_time.ms", LogField::kStartFraction},
     {"start_time.us", LogField::kStartFraction},
     {"start_time.ns", LogField::kStartFraction},
     {"end_time", LogField::kEndTime},
     {"end_time.s", LogField::kRoughEndTime},
     {"end_time.datetime", LogField::kRoughEndTime},
     {"end_time.iso8601", LogField::kRoughEndTime},
     {"end_time.asctime", LogField::kRoughEndTime},
     {"end_time.c", LogField::kRoughEndTime},
     {"end_time.ms", LogField::kEndFraction},
     {"end_time.us", LogField::kEndFraction},
     {"end_time.ns", LogField::kEndFraction}});

bool is_method_name(std::string_view text) {
  return text.size() >= 3 &&
         std::ranges::all_of(text, [](char letter) { return letter >= 'A' && letter <= 'Z'; });
}

bool holds_only(std::string_view text, std::string_view letters) {
  return text.find_first_not_of(letters) == std::string_view::npos;
}

// Without the encoded spaces and quotes that a format put around it.
std::string_view undressed(std::string_view value) {
  while (value.starts_with("%20") || value.starts_with("%27")) value.remove_prefix(3);
  while (value.ends_with("%20") || value.ends_with("%27")) value.remove_suffix(3);
  return value == "None" ? "-" : value;
}

// 0 if it varies.
std::size_t width_of_time_part(char directive) {
  if (directive == 'Y') return 4;
  if (directive == 'b' || directive == 'j') return 3;
  if (directive == 'x' || directive == 'X') return 8;
  return directive == 'B' ? 0 : 2;
}

std::optional<double> with_fraction(std::optional<double> seconds, std::string_view digits) {
  if (!seconds || digits.empty()) return seconds;
  return *seconds + number_up_to("0." + std::string(digits), 1.0).value_or(0);
}

}  // namespace

LogTemplate::LogTemplate(std::string_view text) {
  compile(text);
  if (words_.empty() || words_.size() > kMaxWords) {
    throw InputError(fmt::format("the log template needs from 1 to {} words", kMaxWords));
  }
  for (std::size_t index = 0; index < words_.size(); ++index) {
    const Word& word = words_[index];
    const bool telling = std::ranges::any_of(word.pieces, [](const Piece& piece) {
      return piece.field != LogField::kIgnored || !piece.suffix.empty();
    });
    if (telling || !word.prefix.empty()) telling_words_.push_back(index);
  }
}

void LogTemplate::compile(std::string_view text) {
  text = text.substr(0, text.find_last_not_of(" \t\r\n") + 1);
  bool between_words = true;
  while (!text.empty()) {
    if (text.front() == ' ') {
      between_words = true;
      text.remove_prefix(1);
      continue;
    }
    if (std::exchange(between_words, false)) words_.emplace_back();
    Word& word = words_.back();
    const bool escaped = text.starts_with("{{") || text.starts_with("}}");
    if (escaped || text.front() != '{') {
      // Swift's logger writes a line break as #012.
      (word.pieces.empty() ? word.prefix : word.pieces.back().suffix) +=
          text.front() == '\n' ? "#012" : text.substr(0, 1);
      text.remove_prefix(escaped ? 2 : 1);
      continue;
    }
    if (text.find('}') == std::string_view::npos) {
      throw InputError("the log template has a '{' that is never closed");
    }
    const std::string_view name = take_until(text, '}').substr(1);
    const std::size_t format = name.find_first_of(":!");
    const LogField field = field_named(name.substr(0, format));
    word.pieces.push_back({.field = field, .is_dressed = format != std::string_view::npos});
    fields_ |= 1U << static_cast<unsigned>(field);
  }
}

LogField LogTemplate::field_named(std::string_view name) {
  for (const auto& [known, field] : kLogFieldNames) {
    if (known == name) return field;
  }
  const std::string_view clock = take_until(name, '.');
  const bool is_part = (clock == "start_time" || clock == "end_time") && name.size() == 1 &&
                       holds_only(name, "YymbBdjxHIpMSX");
  if (!is_part || (!spelt_clock_.empty() && clock != spelt_clock_) ||
      directives_.size() == kMostTimeParts) {
    return LogField::kIgnored;
  }
  spelt_clock_ = clock;
  directives_ += name;
  return static_cast<LogField>(kFirstTimePart + directives_.size() - 1);
}

bool LogTemplate::spells_time_of(std::string_view clock) const {
  const auto any_of = [&](const char* letters) {
    return directives_.find_first_of(letters) != std::string::npos;
  };
  const bool has_day =
      any_of("x") || (any_of("Yy") && (any_of("j") || (any_of("mbB") && any_of("d"))));
  const bool has_hour = any_of("H") || (any_of("I") && any_of("p"));
  return clock == spelt_clock_ && has_day && (any_of("X") || (has_hour && any_of("M")));
}

bool LogTemplate::has_start() const {
  return has(LogField::kStartTime) || has(LogField::kRoughStartTime) ||
         spells_time_of("start_time");
}

bool LogTemplate::has_end() const {
  return has(LogField::kEndTime) || has(LogField::kRoughEndTime) || spells_time_of("end_time");
}

bool LogTemplate::fits(LogField field, std::string_view value) const {
  constexpr std::string_view kDigits = "0123456789";
  switch (field) {
    case LogField::kMethod:
      return is_method_name(value);
    case LogField::kStatus:
    case LogField::kWireStatus:
      return value.size() == 3 && holds_only(value, kDigits);
    case LogField::kBytesReceived:
    case LogField::kBytesSent:
    case LogField::kPolicy:
    case LogField::kStartFraction:
    case LogField::kEndFraction:
      return value == "-" || holds_only(value, kDigits);
    case LogField::kDuration:
      return value == "-" || holds_only(value, "0123456789.");
    case LogField::kStartTime:
    case LogField::kEndTime:
    case LogField::kRoughStartTime:
    case LogField::kRoughEndTime:
      return parse_log_time(value).has_value();
    default:
      if (field < LogField::kFirstTimePart) return true;
      const std::size_t width =
          width_of_time_part(directives_[static_cast<std::size_t>(field) - kFirstTimePart]);
      return width == 0 || value.size() == width;
  }
}

bool LogTemplate::match_pieces(const Word& word, std::size_t first, std::string_view text,
                               LogValues& values, int& tries_left) const {
  if (first == word.pieces.size()) return true;
  const Piece& piece = word.pieces[first];
  const bool takes_the_rest = piece.suffix.empty() && first + 1 == word.pieces.size();
  for (std::size_t end = takes_the_rest ? text.size() : text.find(piece.suffix, 1);
       end != std::string_view::npos && tries_left-- > 0; end = text.find(piece.suffix, end + 1)) {
    std::string_view& value = values[piece.field];
    value = piece.is_dressed ? undressed(text.substr(0, end)) : text.substr(0, end);
    if (fits(piece.field, value) &&
        match_pieces(word, first + 1, text.substr(end + piece.suffix.size()), values, tries_left)) {
      return true;
    }
  }
  return false;
}

bool LogTemplate::match(const std::string_view* words, LogValues& values) const {
  for (const std::size_t index : telling_words_) {
    const Word& word = words_[index];
    std::string_view text = words[index];
    if (!text.starts_with(word.prefix)) return false;
    text.remove_prefix(word.prefix.size());
    // The usual word is one plain field, which needs no search.
    if (word.pieces.size() == 1 && word.pieces[0].suffix.empty() && !word.pieces[0].is_dressed) {
      values[word.pieces[0].field] = text;
      if (word.pieces[0].field == LogField::kMethod && !is_method_name(text)) return false;
      continue;
    }
    int tries_left = kMostCutsOfAWord;
    if (!match_pieces(word, 0, text, values, tries_left)) return false;
  }
  return true;
}

std::optional<double> LogTemplate::time_from_parts(const LogValues& values) const {
  std::string text;
  std::string format;
  for (std::size_t part = 0; part < directives_.size(); ++part) {
    text.append(values[static_cast<LogField>(kFirstTimePart + part)]).append(" ");
    format += {'%', directives_[part], ' '};
  }
  return parse_time_as(text, format);
}

std::optional<double> LogTemplate::start_s(const LogValues& values) const {
  if (has(LogField::kStartTime)) return parse_log_time(values[LogField::kStartTime]);
  if (!has_start()) return std::nullopt;
  return with_fraction(has(LogField::kRoughStartTime)
                           ? parse_log_time(values[LogField::kRoughStartTime])
                           : time_from_parts(values),
                       values[LogField::kStartFraction]);
}

std::optional<double> LogTemplate::end_s(const LogValues& values) const {
  if (has(LogField::kEndTime)) return parse_log_time(values[LogField::kEndTime]);
  if (!has_end()) return std::nullopt;
  return with_fraction(has(LogField::kRoughEndTime)
                           ? parse_log_time(values[LogField::kRoughEndTime])
                           : time_from_parts(values),
                       values[LogField::kEndFraction]);
}

}  // namespace bacos::swift
