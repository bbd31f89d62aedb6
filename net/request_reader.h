// Turns a connection's bytes into one request, within limits. It knows no socket.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string_view>

#include "net/http_message.h"

namespace bacos::net {

// Stops after the header, so that the caller can refuse a request before its body is held.
class RequestReader {
 public:
  enum class Stage : std::uint8_t { kNeedsBytes, kHeaderRead, kWhole };

  explicit RequestReader(std::size_t max_header_bytes);
  RequestReader(const RequestReader&) = delete;
  RequestReader& operator=(const RequestReader&) = delete;
  ~RequestReader();

  // Removes what it has read from the front of `input`; offer the rest again, with what follows.
  // Gives kHeaderRead once, with all but the body in `request`. Throws HttpError 400, 413 or 431.
  Stage read(std::string_view& input, Request& request);

  // Call after kHeaderRead; until then no body is allowed. Throws HttpError 413 if the header
  // declares a longer one.
  void allow_body(std::size_t max_bytes);

  // Whether the client waits for "100 Continue" before it sends the body.
  bool awaits_invitation() const;
  // Whether the request was read to its end, and another may follow.
  bool keeps_alive() const;

 private:
  struct Parser;

  void require_small_body(std::uint64_t bytes);
  [[noreturn]] void refuse(int status, const std::string& detail);

  std::unique_ptr<Parser> parser_;
  std::size_t max_header_bytes_;
  std::size_t max_body_bytes_ = 0;
  std::size_t header_bytes_ = 0;
  bool refused_ = false;
};

}  // namespace bacos::net
