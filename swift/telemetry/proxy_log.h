// Reads the access lines of Swift's proxy_logging middleware.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "classifier/workload.h"

namespace bacos::swift {

// One line's request. It has no place for a token, a header or a query string.
struct LoggedRequest {
  // None unless a client made this request for an object and it got as far as a policy.
  std::optional<classifier::Operation> operation;
  bool is_subrequest = false;
  int status = 0;
  int policy_index = 0;
  double seconds = 0;
  double bytes = 0;                  // received plus sent
  std::optional<double> end_time_s;  // Unix time, if the template has one
  // Points into the line, and is still percent-encoded twice. Empty if the template has no {path}.
  std::string_view path;

  // Zero without an operation.
  classifier::RequestTotals totals() const;
};

// "/account/container/object" as Swift hashes it; empty for a path of another API.
std::string object_name_of(std::string_view logged_path);

// Immutable, so threads may share one.
class ProxyLogParser {
 public:
  // Takes the proxy's log_msg_template, or "" for Swift's default. Throws InputError for one that
  // is malformed, or lacks the method, the status, the duration or the path.
  explicit ProxyLogParser(std::string_view log_template = {});

  // The line may have any prefix, such as syslog's, and further fields at its end. None if it is
  // no access line.
  std::optional<LoggedRequest> parse(std::string_view line) const;

  // The same, and counts the line and its request.
  std::optional<LoggedRequest> tally(std::string_view line,
                                     classifier::TrafficTotals& totals) const;

  bool has_time() const;

  enum class Field : std::uint8_t;

 private:
  // A field, and the literal text that follows it.
  struct Piece {
    Field field;
    std::string suffix;
  };
  // The template between two spaces. Swift percent-encodes the spaces in values.
  struct Word {
    std::string prefix;
    std::vector<Piece> pieces;
  };
  class Values;

  void compile(std::string_view log_template);
  bool has(Field field) const;
  bool match(const std::string_view* words, Values& values) const;
  std::optional<LoggedRequest> interpret(const Values& values) const;

  std::vector<Word> words_;
  std::vector<std::size_t> telling_words_;  // those with a literal or a field that matters
  std::uint32_t fields_ = 0;                // a bit for each Field in the template
};

}  // namespace bacos::swift
