// How long work is cancelled: it is given a token, and looks at it often.
#pragma once

#include <exception>
#include <stop_token>

namespace bacos {

// Not an Error, so that no handler takes it for a failure of the work.
class Cancelled : public std::exception {
 public:
  const char* what() const noexcept override { return "cancelled"; }
};

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Cancelled();
}

}  // namespace bacos
