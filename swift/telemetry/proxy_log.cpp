#include "swift/telemetry/proxy_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/error.h"
#include "base/scan.h"
#include "swift/conf/swift_conf.h"
#include "swift/telemetry/line_limits.h"
#include "swift/telemetry/proxy_log_time.h"

namespace bacos::swift {

enum class ProxyLogParser::Field : std::uint8_t {
  kIgnored,
  kMethod,
  kPath,
  kObject,
  kStatus,
  kWireStatus,
  kBytesReceived,
  kBytesSent,
  kDuration,
  kSource,
  kPolicy,
  kStartTime,
  kEndTime,
  kRoughStartTime,  // to the second
  kRoughEndTime,
  kCount
};

class ProxyLogParser::Values {
 public:
  std::string_view& operator[](Field field) { return text_.at(static_cast<std::size_t>(field)); }
  std::string_view operator[](Field field) const {
    return text_.at(static_cast<std::size_t>(field));
  }
  // Swift writes "-" for empty and for zero.
  bool blank(Field field) const { return (*this)[field].empty() || (*this)[field] == "-"; }
  std::optional<double> amount(Field field, double highest) const {
    return blank(field) ? 0.0 : number_up_to((*this)[field], highest);
  }

 private:
  std::array<std::string_view, static_cast<std::size_t>(Field::kCount)> text_;
};

namespace {

using LogField = ProxyLogParser::Field;

constexpr std::string_view kDefaultLogTemplate =
    "{client_ip} {remote_addr} {end_time.datetime} {method} {path} {protocol} {status_int} "
    "{referer} {user_agent} {auth_token} {bytes_recvd} {bytes_sent} {client_etag} "
    "{transaction_id} {headers} {request_time} {source} {log_info} {start_time} {end_time} "
    "{policy_index}";

constexpr std::size_t kMaxTemplateWords = 64;
constexpr std::size_t kMaxPrefixWords = 16;

LogField log_field_named(std::string_view name) {
  static constexpr auto kNames = std::to_array<std::pair<std::string_view, LogField>>(
      {{"method", LogField::kMethod},
       {"path", LogField::kPath},
       {"object", LogField::kObject},
       {"object.anonymized", LogField::kObject},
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
       {"end_time", LogField::kEndTime},
       {"end_time.s", LogField::kRoughEndTime},
       {"end_time.datetime", LogField::kRoughEndTime},
       {"end_time.iso8601", LogField::kRoughEndTime}});
  const auto* found = std::ranges::find(kNames, name, [](const auto& one) { return one.first; });
  return found == kNames.end() ? LogField::kIgnored : found->second;
}

constexpr std::uint32_t log_field_bit(LogField field) {
  return 1U << static_cast<unsigned>(field);
}

bool is_method_name(std::string_view text) {
  return text.size() >= 3 &&
         std::ranges::all_of(text, [](char letter) { return letter >= 'A' && letter <= 'Z'; });
}

bool is_swift_api_path(std::string_view path) {
  return path.starts_with("/v1/") || path.starts_with("/v1.0/");
}

// Whether anything follows the path's first `segments` segments.
bool goes_deeper_than(std::string_view path, int segments) {
  for (int skipped = 0; skipped <= segments; ++skipped) take_until(path, '/');
  return !path.empty();
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  decoded.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = 0;
    const char* digits = text.data() + at + 1;
    if (text[at] == '%' && at + 2 < text.size() &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      decoded += static_cast<char>(byte);
      at += 2;
    } else {
      decoded += text[at];
    }
  }
  return decoded;
}

}  // namespace

classifier::RequestTotals LoggedRequest::totals() const {
  classifier::RequestTotals one;
  if (!operation) return one;
  one.count(*operation, status, seconds);
  if (classifier::carries_object(*operation, status)) one.bytes = bytes;
  return one;
}

std::string object_name_of(std::string_view logged_path) {
  if (!is_swift_api_path(logged_path)) return {};
  logged_path.remove_prefix(logged_path.find('/', 1));
  if (logged_path.find('%') == std::string_view::npos) return std::string(logged_path);
  return percent_decoded(percent_decoded(logged_path));
}

ProxyLogParser::ProxyLogParser(std::string_view log_template) {
  compile(log_template.empty() ? kDefaultLogTemplate : log_template);
  const auto require = [](bool present, std::string_view what) {
    if (!present) throw InputError(fmt::format("the log template needs {}", what));
  };
  require(has(Field::kMethod), "{method}");
  require(has(Field::kStatus) || has(Field::kWireStatus), "{status_int}");
  require(has(Field::kDuration) || (has(Field::kStartTime) && has(Field::kEndTime)),
          "{request_time}, or {start_time} and {end_time}");
  require(has(Field::kPath) || has(Field::kObject), "{path} or {object}");
  require(words_.size() <= kMaxTemplateWords, fmt::format("at most {} words", kMaxTemplateWords));
  for (std::size_t index = 0; index < words_.size(); ++index) {
    const Word& word = words_[index];
    const bool telling = std::ranges::any_of(word.pieces, [](const Piece& piece) {
      return piece.field != Field::kIgnored || !piece.suffix.empty();
    });
    if (telling || !word.prefix.empty()) telling_words_.push_back(index);
  }
}

void ProxyLogParser::compile(std::string_view text) {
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
      (word.pieces.empty() ? word.prefix : word.pieces.back().suffix) += text.front();
      text.remove_prefix(escaped ? 2 : 1);
      continue;
    }
    if (text.find('}') == std::string_view::npos) {
      throw InputError("the log template has a '{' that is never closed");
    }
    const std::string_view name = take_until(text, '}').substr(1);
    const Field field = log_field_named(name.substr(0, name.find_first_of(":!")));
    word.pieces.push_back({field, ""});
    fields_ |= log_field_bit(field);
  }
}

bool ProxyLogParser::has(Field field) const {
  return (fields_ & log_field_bit(field)) != 0;
}

bool ProxyLogParser::has_time() const {
  return has(Field::kEndTime) || has(Field::kRoughEndTime) || has(Field::kStartTime) ||
         has(Field::kRoughStartTime);
}

bool ProxyLogParser::match(const std::string_view* words, Values& values) const {
  for (const std::size_t index : telling_words_) {
    const Word& word = words_[index];
    std::string_view text = words[index];
    if (!text.starts_with(word.prefix)) return false;
    text.remove_prefix(word.prefix.size());
    for (const Piece& piece : word.pieces) {
      const std::size_t end = piece.suffix.empty() ? text.size() : text.find(piece.suffix, 1);
      if (end == std::string_view::npos) return false;
      values[piece.field] = text.substr(0, end);
      if (piece.field == Field::kMethod && !is_method_name(values[piece.field])) return false;
      text.remove_prefix(end + piece.suffix.size());
    }
  }
  return true;
}

std::optional<LoggedRequest> ProxyLogParser::interpret(const Values& values) const {
  const auto status = number_up_to(
      values[has(Field::kStatus) ? Field::kStatus : Field::kWireStatus], kMaxHttpStatus);
  const auto received = values.amount(Field::kBytesReceived, kMaxRequestBytes);
  const auto sent = values.amount(Field::kBytesSent, kMaxRequestBytes);
  const bool has_policy = !values.blank(Field::kPolicy);
  const auto policy = has_policy ? number_up_to(values[Field::kPolicy], kMaxPolicyIndex) : 0;
  auto seconds = values.amount(Field::kDuration, kMaxRequestSeconds);
  if (!status || *status < 100 || !received || !sent || !policy || !seconds) return std::nullopt;

  LoggedRequest request;
  const auto start = [&] {
    return parse_log_time(
        values[has(Field::kStartTime) ? Field::kStartTime : Field::kRoughStartTime]);
  };
  request.end_time_s =
      parse_log_time(values[has(Field::kEndTime) ? Field::kEndTime : Field::kRoughEndTime]);
  if (!has(Field::kDuration) || !request.end_time_s) {
    const std::optional<double> start_s = start();
    if (start_s && request.end_time_s) seconds = *request.end_time_s - *start_s;
    if (start_s && !request.end_time_s) request.end_time_s = *start_s + *seconds;
  }
  if ((has_time() && !request.end_time_s) || *seconds < 0 || *seconds > kMaxRequestSeconds) {
    return std::nullopt;
  }
  request.status = *status;
  request.policy_index = *policy;
  request.seconds = *seconds;
  request.bytes = *received + *sent;
  request.is_subrequest = !values.blank(Field::kSource);
  // The query may hold a signature. Its '?' is encoded once, and one in a name twice.
  request.path = values[Field::kPath].substr(0, values[Field::kPath].find("%3F"));
  request.path = request.path.substr(0, request.path.find('?'));

  // Other APIs, such as S3, are known only by the policy that their requests reached.
  const bool names_object =
      !values.blank(Field::kObject) ||
      (is_swift_api_path(request.path) ? goes_deeper_than(request.path, 3)
                                       : has_policy && goes_deeper_than(request.path, 1));
  const bool turned_away = has(Field::kPolicy) && !has_policy && *status / 100 == 4;
  if (names_object && !turned_away && !request.is_subrequest) {
    request.operation = classifier::operation_of(values[Field::kMethod]);
  }
  return request;
}

std::optional<LoggedRequest> ProxyLogParser::parse(std::string_view line) const {
  if (line.ends_with('\r')) line.remove_suffix(1);
  thread_local std::array<std::string_view, kMaxPrefixWords + kMaxTemplateWords> words;
  std::size_t count = 0;
  while (!line.empty() && count < kMaxPrefixWords + words_.size()) {
    const std::string_view word = take_until(line, ' ');
    if (!word.empty()) words.at(count++) = word;
  }
  // Mostly the template's words end the line, so the longest prefix is tried first.
  Values values;
  for (; count >= words_.size(); --count) {
    if (!match(&words.at(count - words_.size()), values)) continue;
    if (auto request = interpret(values)) return request;
  }
  return std::nullopt;
}

std::optional<LoggedRequest> ProxyLogParser::tally(std::string_view line,
                                                   classifier::TrafficTotals& totals) const {
  ++totals.lines;
  std::optional<LoggedRequest> request = parse(line);
  if (!request) ++totals.unreadable_lines;
  if (request && request->operation) totals.policies[request->policy_index] += request->totals();
  return request;
}

}  // namespace bacos::swift
