// Reads the access lines of Swift's proxy_logging middleware.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "classifier/workload.h"
#include "swift/telemetry/proxy_log_template.h"

namespace bacos::swift {

// One line's request. It has no place for a token, a header or a query string.
struct LoggedRequest {
  // None unless a client made this request for an object and it got as far as a policy.
  std::optional<classifier::Operation> operation;
  bool is_subrequest = false;
  int status = 0;
  int policy_index = 0;
  bool names_policy = false;  // else policy_index is a guess
  double seconds = 0;
  double bytes = 0;                  // received plus sent
  std::optional<double> end_time_s;  // Unix time, if the template has one
  // These are still percent-encoded, and empty if the template lacks them. They last as long as the
  // line, and until the thread parses its next one.
  std::string_view path;
  std::string_view account;
  std::string_view container;
  std::string_view object;

  // Zero without an operation.
  classifier::RequestTotals totals() const;
  // "/account/container/object" as Swift hashes it; empty if the line does not tell.
  std::string object_name() const;
};

// Immutable, so threads may share one.
class ProxyLogParser {
 public:
  // Takes the proxy's log_msg_template, or "" for the default of any Swift. Throws InputError for
  // one that is malformed, or lacks the method, the status, the duration or the path.
  explicit ProxyLogParser(std::string_view log_template = {});

  // The line may have a prefix, such as syslog's, and further fields at its end, or be a value in a
  // log collector's record. None if it is no access line.
  std::optional<LoggedRequest> parse(std::string_view line) const;

  // The same, and counts the line and its request.
  std::optional<LoggedRequest> tally(std::string_view line,
                                     classifier::TrafficTotals& totals) const;

  bool has_time() const { return template_.has_start() || template_.has_end(); }

 private:
  std::optional<LoggedRequest> parse_within(std::string_view line, int wrappings) const;

  LogTemplate template_;
  std::vector<LogTemplate> older_templates_;  // longest first; their words must end the line
};

}  // namespace bacos::swift
