// HTTP requests and replies as plain values.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/json_fwd.h"

namespace bacos::net {

// Ordered: a role may do all that the roles before it may.
enum class Role { kAnyone, kViewer, kOperator };

std::string_view role_name(Role role);

// Such as "Not Found".
std::string_view status_text(int status);

using Fields = std::map<std::string, std::string, std::less<>>;

struct Request {
  std::string method;
  std::string path;  // as sent, without the query
  Fields query;      // decoded
  Fields headers;    // names in lower case
  Fields params;     // the decoded {name} segments of the route's pattern
  std::string body;
  std::string caller;  // the name of the token that was presented, or "local"
  Role role = Role::kAnyone;
  // Set once nobody needs the reply. A handler that can take long must then return, or throw
  // Cancelled, within a fraction of a second.
  std::stop_token stop;

  // Empty when the header is absent.
  std::string_view header(std::string_view lower_case_name) const;
  std::optional<std::string> query_value(std::string_view name) const;
};

struct Response {
  int status = 200;
  std::string content_type;
  // Shared, so that many slow readers of one large cached document hold one copy. May be null.
  std::shared_ptr<const std::string> body;
  std::vector<std::pair<std::string, std::string>> headers;
};

// Thrown by a handler to answer with application/problem+json (RFC 9457).
class HttpError : public std::runtime_error {
 public:
  HttpError(int status, const std::string& detail) : std::runtime_error(detail), status_(status) {}
  int status() const { return status_; }

 private:
  int status_;
};

Response text_response(std::string content_type, std::string body, int status = 200);
Response json_response(const Json& document, int status = 200);
Response problem_response(int status, std::string_view detail);

// The status line and header fields, up to and including the empty line. Control characters in a
// field's value become spaces.
std::string format_head(const Response& response, bool keep_alive);

// The body as a JSON object; an empty body is {}. Throws InputError for anything else.
Json parse_json_body(const Request& request);

// Throws HttpError 400 for a broken escape.
std::string percent_decode(std::string_view text);

// Fills `path` and `query` from a request target such as "/v1/devices?limit=5".
void parse_target(std::string_view target, Request& request);

}  // namespace bacos::net
