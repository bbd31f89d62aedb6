#include "net/router.h"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <strings.h>

#include <array>

#include "base/digest.h"
#include "base/error.h"
#include "base/log.h"
#include "base/stop.h"

namespace bacos::net {
namespace {

// Removes "/segment" from the front of `path`, and returns it with its slash.
std::string_view take_segment(std::string_view& path) {
  const std::string_view segment = path.substr(0, path.find('/', 1));
  path.remove_prefix(segment.size());
  return segment;
}

std::optional<Fields> match_pattern(std::string_view pattern, std::string_view path) {
  Fields params;
  while (!pattern.empty() && !path.empty()) {
    const std::string_view wanted = take_segment(pattern);
    const std::string_view given = take_segment(path);
    if (wanted.starts_with("/{") && given.size() > 1) {
      params.emplace(wanted.substr(2, wanted.size() - 3), percent_decode(given.substr(1)));
    } else if (wanted != given) {
      return std::nullopt;
    }
  }
  if (!pattern.empty() || !path.empty()) return std::nullopt;
  return params;
}

std::string_view bearer_token(const Request& request) {
  constexpr std::string_view kScheme = "Bearer ";
  std::string_view value = request.header("authorization");
  if (value.size() <= kScheme.size() ||
      strncasecmp(value.data(), kScheme.data(), kScheme.size()) != 0) {
    throw HttpError(401, "a token is needed: send the header 'Authorization: Bearer TOKEN'");
  }
  value.remove_prefix(kScheme.size());
  while (value.starts_with(' ')) value.remove_prefix(1);
  return value;
}

std::string host_without_port(std::string_view host) {
  if (host.starts_with('[')) return std::string(host.substr(1, host.find(']') - 1));
  return std::string(host.substr(0, host.rfind(':')));
}

// Any web page can make a browser call loopback, directly or by pointing its own name there.
void refuse_foreign_pages(const Request& request) {
  const std::string_view host = request.header("host");
  if (!host.empty() && !is_loopback(host_without_port(host))) {
    throw HttpError(403, "without a token, the Host header must be a loopback address");
  }
  const std::string_view origin = request.header("origin");
  if (!origin.empty() && !origin.ends_with(fmt::format("://{}", host))) {
    throw HttpError(403, "without a token, pages from another origin are refused");
  }
}

}  // namespace

const Route* Router::match(Request& request) const {
  const std::string_view method =
      request.method == "HEAD" ? std::string_view("GET") : request.method;
  for (const Route& route : routes_) {
    if (route.method != method) continue;
    if (auto params = match_pattern(route.pattern, request.path)) {
      request.params = std::move(*params);
      return &route;
    }
  }
  return nullptr;
}

Response Router::unmatched(const Request& request) const {
  std::vector<std::string> methods;
  for (const Route& route : routes_) {
    if (match_pattern(route.pattern, request.path)) methods.push_back(route.method);
  }
  if (methods.empty()) return problem_response(404, "there is no route " + request.path);
  const std::string allowed = fmt::format("{}", fmt::join(methods, ", "));
  Response response = problem_response(405, fmt::format("{} takes {}", request.path, allowed));
  response.headers.emplace_back("Allow", allowed);
  return response;
}

Response run_handler(const Route& route, const Request& request) {
  try {
    return route.handler(request);
  } catch (const HttpError& error) {
    return problem_response(error.status(), error.what());
  } catch (const InputError& error) {
    return problem_response(400, error.what());
  } catch (const Refusal& error) {
    return problem_response(409, error.what());
  } catch (const Cancelled&) {
    return problem_response(503, "the request was cancelled");
  } catch (const std::exception& error) {
    log::error("{} {} failed: {}", route.method, route.pattern, error.what());
    return problem_response(500, error.what());
  }
}

void authorize(const std::vector<Credential>& credentials, Role needed, Request& request) {
  if (needed == Role::kAnyone) return;
  if (credentials.empty()) {
    refuse_foreign_pages(request);
    request.caller = "local";
    request.role = Role::kOperator;
    return;
  }
  const std::string_view token = bearer_token(request);
  const Credential* presented = nullptr;
  for (const Credential& credential : credentials) {
    if (secrets_match(token, credential.token) && !token.empty()) presented = &credential;
  }
  if (presented == nullptr) throw HttpError(401, "the token is not known");
  if (presented->role < needed) {
    throw HttpError(403, fmt::format("this needs the {} role, and the token has the {} role",
                                     role_name(needed), role_name(presented->role)));
  }
  request.caller = presented->name;
  request.role = presented->role;
}

bool is_loopback(const std::string& host) {
  std::array<unsigned char, sizeof(in6_addr)> bytes = {};
  if (inet_pton(AF_INET, host.c_str(), bytes.data()) == 1) return bytes[0] == IN_LOOPBACKNET;
  in6_addr address = {};
  if (inet_pton(AF_INET6, host.c_str(), &address) == 1) return IN6_IS_ADDR_LOOPBACK(&address);
  return host == "localhost";
}

}  // namespace bacos::net
