#include "net/http_message.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/beast/http/status.hpp>
#include <charconv>

#include "base/error.h"
#include "base/json.h"

namespace bacos::net {

std::string_view role_name(Role role) {
  switch (role) {
    case Role::kViewer:
      return "viewer";
    case Role::kOperator:
      return "operator";
    case Role::kAnyone:
      break;
  }
  return "anyone";
}

std::string_view status_text(int status) {
  namespace http = boost::beast::http;
  const auto text = http::obsolete_reason(http::int_to_status(static_cast<unsigned>(status)));
  return {text.data(), text.size()};
}

std::string_view Request::header(std::string_view lower_case_name) const {
  const auto found = headers.find(lower_case_name);
  return found == headers.end() ? std::string_view() : found->second;
}

std::optional<std::string> Request::query_value(std::string_view name) const {
  const auto found = query.find(name);
  if (found == query.end()) return std::nullopt;
  return found->second;
}

Response text_response(std::string content_type, std::string body, int status) {
  return {.status = status,
          .content_type = std::move(content_type),
          .body = std::make_shared<const std::string>(std::move(body)),
          .headers = {}};
}

std::string format_head(const Response& response, bool keep_alive) {
  std::string head =
      fmt::format("HTTP/1.1 {} {}\r\n", response.status, status_text(response.status));
  const auto add = [&head](std::string_view name, std::string_view value) {
    head.append(name).append(": ");
    for (const char c : value) head += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    head += "\r\n";
  };
  if (!response.content_type.empty()) add("Content-Type", response.content_type);
  if (response.status != 204) {
    add("Content-Length", std::to_string(response.body ? response.body->size() : 0));
  }
  add("Connection", keep_alive ? "keep-alive" : "close");
  add("Cache-Control", "no-store");
  add("X-Content-Type-Options", "nosniff");
  for (const auto& [name, value] : response.headers) add(name, value);
  return head + "\r\n";
}

Response json_response(const Json& document, int status) {
  return text_response("application/json", dump_json(document) + '\n', status);
}

Response problem_response(int status, std::string_view detail) {
  const Json problem = {{"type", "about:blank"},
                        {"title", status_text(status)},
                        {"status", status},
                        {"detail", detail}};
  Response response = text_response("application/problem+json", dump_json(problem) + '\n', status);
  if (status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer realm=\"bacos\"");
  if (status == 503) response.headers.emplace_back("Retry-After", "1");
  return response;
}

Json parse_json_body(const Request& request) {
  Json body = request.body.empty() ? Json::object() : parse_json(request.body, "the body");
  if (!body.is_object()) throw InputError("the body must be a JSON object");
  return body;
}

std::string percent_decode(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '%') {
      decoded += text[at];
      continue;
    }
    const std::string_view digits = text.substr(at + 1, 2);
    const char* const end = digits.data() + digits.size();
    unsigned char byte = 0;
    if (digits.size() != 2 || std::from_chars(digits.data(), end, byte, 16).ptr != end) {
      throw HttpError(400, "the URL has a % that is not followed by two hexadecimal digits");
    }
    decoded += static_cast<char>(byte);
    at += 2;
  }
  return decoded;
}

void parse_target(std::string_view target, Request& request) {
  const std::size_t mark = target.find('?');
  request.path = target.substr(0, mark);
  if (mark == std::string_view::npos) return;
  std::string query(target.substr(mark + 1));
  std::ranges::replace(query, '+', ' ');
  for (std::string_view rest = query; !rest.empty();) {
    const std::string_view pair = rest.substr(0, rest.find('&'));
    rest.remove_prefix(std::min(rest.size(), pair.size() + 1));
    if (pair.empty()) continue;
    const std::string_view name = pair.substr(0, pair.find('='));
    const std::string_view value = pair.substr(std::min(pair.size(), name.size() + 1));
    request.query[percent_decode(name)] = percent_decode(value);
  }
}

}  // namespace bacos::net
