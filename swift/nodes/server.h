// An object server's address, and what it answered.
#pragma once

#include <compare>
#include <optional>
#include <string>

namespace bacos::swift {

struct Server {
  std::string host;
  int port = 0;

  auto operator<=>(const Server&) const = default;
};

// A value, or why there is none. An unreachable server is an everyday fact, not an exception.
template <typename T>
struct Answer {
  std::optional<T> value;
  std::string error;  // names the URL and the cause
  int status = 0;     // of the HTTP reply; 0 without one, 507 when the disk is unmounted
};

}  // namespace bacos::swift
