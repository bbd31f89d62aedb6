// Logging in to Swift: with a ready token, TempAuth or Keystone v3.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "net/http_client.h"

namespace bacos::swift {

// The method follows from what is given: a token is used as it is, a project means Keystone v3,
// and a user without a project means TempAuth.
struct Credentials {
  std::string token;
  std::string storage_url;  // needed with a token; otherwise it replaces the one from the login
  std::string auth_url;
  std::string user;
  std::string key;  // TempAuth's key or Keystone's password
  std::string project;
  std::string user_domain = "Default";
  std::string project_domain = "Default";
  std::string region;  // needed when the catalogue has Swift in several
  std::string interface = "public";
};

struct Session {
  std::string storage_url;  // of the account, with no final slash
  std::string token;
};

// Swift's URL in each region of the catalogue in Keystone's reply to a login. Throws Error.
[[nodiscard]] std::map<std::string, std::string> parse_swift_endpoints(
    std::string_view body, const std::string& interface);

// Throws InputError for incomplete credentials, and Error when the login fails. No message holds
// a key or a token.
[[nodiscard]] Session authenticate(const Credentials& credentials, net::HttpClient& client);

}  // namespace bacos::swift
