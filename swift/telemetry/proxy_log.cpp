#include "swift/telemetry/proxy_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "base/error.h"
#include "base/scan.h"
#include "swift/conf/swift_conf.h"
#include "swift/telemetry/line_limits.h"
#include "swift/telemetry/proxy_log_time.h"
#include "swift/telemetry/proxy_log_wrapping.h"

namespace bacos::swift {
namespace {

using LogWords = std::span<const std::string_view>;

constexpr std::string_view kDefaultLogTemplate =
    "{client_ip} {remote_addr} {end_time.datetime} {method} {path} {protocol} {status_int} "
    "{referer} {user_agent} {auth_token} {bytes_recvd} {bytes_sent} {client_etag} "
    "{transaction_id} {headers} {request_time} {source} {log_info} {start_time} {end_time} "
    "{policy_index}";
// Older releases wrote the same line, but ended it before one of these.
constexpr std::array kLaterLogFields = {" {policy_index}", " {start_time}", " {log_info}"};

constexpr std::size_t kMaxPrefixWords = 48;
constexpr int kMostWrappings = 2;  // as when fluentd forwards Docker's records

bool is_swift_api_path(std::string_view path) {
  return path.starts_with("/v1/") || path.starts_with("/v1.0/");
}

// Whether anything follows the path's first `segments` segments.
bool goes_deeper_than(std::string_view path, int segments) {
  for (int skipped = 0; skipped <= segments; ++skipped) take_until(path, '/');
  return !path.empty();
}

// Whether the query has a parameter that S3 takes only for a bucket.
bool asks_about_bucket(std::string_view logged_query) {
  static constexpr auto kParameters = std::to_array<std::string_view>(
      {"list-type", "prefix", "delimiter", "marker", "max-keys", "encoding-type", "location",
       "versioning", "versions", "lifecycle", "logging", "cors", "policy", "object-lock"});
  const std::string query = percent_decoded(logged_query);
  for (std::string_view rest = query; !rest.empty();) {
    std::string_view parameter = take_until(rest, '&');
    if (std::ranges::count(kParameters, take_until(parameter, '=')) > 0) return true;
  }
  return false;
}

// "/bucket/key" is an object, also where S3 logs no policy, as before Swift 2.27. "/name" is a
// bucket, or a key whose bucket is in the host name; only a policy speaks for the key.
bool names_s3_object(const LoggedRequest& request, std::string_view logged_query) {
  if (goes_deeper_than(request.path, 1)) {
    static constexpr auto kOtherApis = std::to_array<std::string_view>(
        {"/auth/", "/endpoints/", "/info/", "/healthcheck/", "/.well-known/", "/v2.0/", "/v3/"});
    return request.names_policy || std::ranges::none_of(kOtherApis, [&](std::string_view start) {
             return request.path.starts_with(start);
           });
  }
  return request.names_policy && request.path.size() > 1 && !asks_about_bucket(logged_query);
}

// Sets the names, and the operation of a client's request that reached an object's policy.
void interpret_target(const LogTemplate& format, const LogValues& values, LoggedRequest& request) {
  // The query may hold a signature. Its '?' is encoded once, and one in a name twice.
  const std::string_view target = values[LogField::kPath];
  const std::size_t mark = std::min({target.find("%3F"), target.find('?'), target.size()});
  request.path = target.substr(0, mark);
  std::string_view query = target.substr(mark);
  query.remove_prefix(std::min<std::size_t>(query.starts_with('?') ? 1 : 3, query.size()));
  request.account = values[LogField::kAccount];
  request.container = values[LogField::kContainer];
  if (!values.blank(LogField::kObject)) request.object = values[LogField::kObject];

  const bool is_swift_api = is_swift_api_path(request.path);
  const bool is_s3 = !is_swift_api && !request.path.empty();
  const bool names_object =
      !request.object.empty() || !values.blank(LogField::kAnonymisedObject) ||
      (is_swift_api ? goes_deeper_than(request.path, 3) : names_s3_object(request, query));
  const bool turned_away = format.has(LogField::kPolicy) && !request.names_policy &&
                           request.status / 100 == 4 && !(is_s3 && request.status == 404);
  if (names_object && !turned_away && !request.is_subrequest) {
    request.operation = classifier::operation_of(values[LogField::kMethod]);
  }
}

std::optional<LoggedRequest> interpret(const LogTemplate& format, const LogValues& values) {
  const auto amount = [&](LogField field, double highest) {
    return values.blank(field) ? 0.0 : number_up_to(values[field], highest);
  };
  const auto status = number_up_to(
      values[format.has(LogField::kStatus) ? LogField::kStatus : LogField::kWireStatus],
      kMaxHttpStatus);
  const auto received = amount(LogField::kBytesReceived, kMaxRequestBytes);
  const auto sent = amount(LogField::kBytesSent, kMaxRequestBytes);
  const bool has_policy = !values.blank(LogField::kPolicy);
  const auto policy = has_policy ? number_up_to(values[LogField::kPolicy], kMaxPolicyIndex) : 0;
  auto seconds = amount(LogField::kDuration, kMaxRequestSeconds);
  if (!status || *status < 100 || !received || !sent || !policy || !seconds) return std::nullopt;

  std::optional<double> end_s = format.end_s(values);
  if (!format.has(LogField::kDuration) || !end_s) {
    const std::optional<double> start_s = format.start_s(values);
    if (!start_s && (format.has_start() || format.has_end())) return std::nullopt;
    if (start_s && end_s) seconds = *end_s - *start_s;
    if (start_s && !end_s) end_s = *start_s + *seconds;
  }
  if (*seconds < 0 || *seconds > kMaxRequestSeconds) return std::nullopt;
  LoggedRequest request{.is_subrequest = !values.blank(LogField::kSource),
                        .status = *status,
                        .policy_index = *policy,
                        .names_policy = has_policy,
                        .seconds = *seconds,
                        .bytes = *received + *sent,
                        .end_time_s = end_s};
  interpret_target(format, values, request);
  return request;
}

std::optional<LoggedRequest> parse_ending(const LogTemplate& format, LogWords words) {
  LogValues values;
  if (words.size() < format.word_count()) return std::nullopt;
  if (!format.match(words.last(format.word_count()).data(), values)) return std::nullopt;
  std::optional<LoggedRequest> request = interpret(format, values);
  // A line that was cut within its last time must not date a request in 1970.
  if (request && format.has(LogField::kEndTime) && !format.has(LogField::kPolicy) &&
      format.has(LogField::kRoughEndTime) &&
      request->end_time_s < parse_log_time(values[LogField::kRoughEndTime])) {
    return std::nullopt;
  }
  return request;
}

// They last until the thread's next call.
LogWords words_of(std::string_view line, std::size_t most) {
  thread_local std::array<std::string_view, kMaxPrefixWords + LogTemplate::kMaxWords> words;
  std::size_t count = 0;
  while (!line.empty() && count < most) {
    const std::string_view word = take_until(line, ' ');
    if (!word.empty()) words.at(count++) = word;
  }
  return {words.data(), count};
}

}  // namespace

classifier::RequestTotals LoggedRequest::totals() const {
  classifier::RequestTotals one;
  if (!operation) return one;
  one.count(*operation, status, seconds);
  if (classifier::carries_object(*operation, status)) one.bytes = bytes;
  return one;
}

std::string LoggedRequest::object_name() const {
  std::string name;
  if (is_swift_api_path(path)) {
    name = path.substr(path.find('/', 1));
  } else if (!account.empty() && !container.empty() && !object.empty()) {
    name = fmt::format("/{}/{}/{}", account, container, object);
  }
  return name.find('%') == std::string::npos ? name : percent_decoded(percent_decoded(name));
}

ProxyLogParser::ProxyLogParser(std::string_view log_template)
    : template_(log_template.empty() ? kDefaultLogTemplate : log_template) {
  const auto has = [&](LogField field) { return template_.has(field); };
  const auto require = [](bool present, std::string_view what) {
    if (!present) throw InputError(fmt::format("the log template needs {}", what));
  };
  require(has(LogField::kMethod), "{method}");
  require(has(LogField::kStatus) || has(LogField::kWireStatus), "{status_int}");
  require(
      has(LogField::kDuration) || (template_.has_start() && template_.has_end() &&
                                   (has(LogField::kStartTime) || has(LogField::kStartFraction)) &&
                                   (has(LogField::kEndTime) || has(LogField::kEndFraction))),
      "{request_time}, or {start_time} and {end_time}");
  require(has(LogField::kPath) || has(LogField::kObject) || has(LogField::kAnonymisedObject),
          has(LogField::kAnonymisedPath)
              ? "{object.anonymized} too: {path.anonymized} is one hash of the whole path, which "
                "does not tell a request for an object from one for a container or an account"
              : "{path} or {object}");
  if (!log_template.empty()) return;
  for (const char* field : kLaterLogFields) {
    older_templates_.emplace_back(kDefaultLogTemplate.substr(0, kDefaultLogTemplate.find(field)));
  }
}

std::optional<LoggedRequest> ProxyLogParser::parse_within(std::string_view line,
                                                          int wrappings) const {
  line = without_line_end(line);
  const std::size_t most_words = kMaxPrefixWords + template_.word_count();
  // Mostly the template's words end the line, so the longest prefix is tried first.
  for (LogWords words = words_of(line, most_words); words.size() >= template_.word_count();
       words = words.first(words.size() - 1)) {
    if (auto request = parse_ending(template_, words)) return request;
  }
  if (wrappings < kMostWrappings) {
    thread_local std::array<std::vector<std::string>, kMostWrappings> texts;
    texts.at(wrappings) = unwrapped_texts(line);
    for (const std::string& text : texts.at(wrappings)) {
      if (auto request = parse_within(text, wrappings + 1)) return request;
    }
  }
  const LogWords words = words_of(line, most_words);
  for (const LogTemplate& older : older_templates_) {
    if (auto request = parse_ending(older, words)) return request;
  }
  return std::nullopt;
}

std::optional<LoggedRequest> ProxyLogParser::parse(std::string_view line) const {
  return parse_within(line, 0);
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
