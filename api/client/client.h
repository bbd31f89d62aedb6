// The REST client of the command line and the API's tests.
#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "net/http_message.h"

namespace bacos::api {

struct ClientOptions {
  std::string url;
  std::string token = {};
  std::filesystem::path ca_file = {};  // trusted besides the system's authorities
  std::chrono::seconds timeout = std::chrono::seconds(30);
};

// Calls block. Use one Client from one thread at a time.
class Client {
 public:
  // Throws InputError for a malformed URL or token, or a missing CA file.
  explicit Client(ClientOptions options);
  ~Client();
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  // Returns any reply, with header names in lower case. Throws Error only if none arrives.
  // `target` must be percent-encoded already.
  net::Response send(const std::string& method, const std::string& target,
                     const std::string& body = {}, const net::Fields& headers = {});

  // These return the reply's document. A problem reply is thrown, as by throw_if_failed().
  Json get(const std::string& target);
  std::string get_text(const std::string& target);
  // Sends a fresh Idempotency-Key, and repeats the request once if no reply arrives.
  Json post(const std::string& target, const Json& body);

 private:
  struct Session;
  ClientOptions options_;
  std::unique_ptr<Session> session_;
};

// Throws InputError for an HTTP status that blames the request, and Refusal for any other failure.
void throw_if_failed(int status, const std::string& detail);

}  // namespace bacos::api
