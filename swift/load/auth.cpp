#include "swift/load/auth.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

std::string without_final_slashes(std::string url) {
  url.erase(url.find_last_not_of('/') + 1);
  return url;
}

net::HttpReply log_in(net::HttpClient& client, const net::HttpRequest& request,
                      const Credentials& credentials) {
  net::HttpReply reply = client.fetch(request);
  if (!reply.ok()) {
    throw Error(fmt::format("cannot log in at {} as {}: {}{}", request.url, credentials.user,
                            reply.failure(),
                            reply.status == 401 ? " (check the user and the key)" : ""));
  }
  return reply;
}

Session log_in_to_tempauth(const Credentials& credentials, net::HttpClient& client) {
  const net::HttpReply reply =
      log_in(client,
             {.url = credentials.auth_url,
              .headers = {{"X-Auth-User", credentials.user}, {"X-Auth-Key", credentials.key}}},
             credentials);
  return {reply.header("x-storage-url"), reply.header("x-auth-token")};
}

Json keystone_request(const Credentials& credentials) {
  Json auth;
  auth["identity"]["methods"] = Json::array({"password"});
  Json& user = auth["identity"]["password"]["user"];
  user["name"] = credentials.user;
  user["domain"]["name"] = credentials.user_domain;
  user["password"] = credentials.key;
  auth["scope"]["project"]["name"] = credentials.project;
  auth["scope"]["project"]["domain"]["name"] = credentials.project_domain;
  return Json::object({{"auth", auth}});
}

std::string chosen_endpoint(const std::string& body, const Credentials& credentials) {
  const auto urls = parse_swift_endpoints(body, credentials.interface);
  if (urls.empty()) {
    throw Error(fmt::format("Keystone's catalogue has no {} endpoint of type object-store",
                            credentials.interface));
  }
  if (credentials.region.empty() && urls.size() == 1) return urls.begin()->second;
  if (urls.contains(credentials.region)) return urls.at(credentials.region);
  std::vector<std::string> regions;
  regions.reserve(urls.size());
  for (const auto& entry : urls) regions.push_back(entry.first);
  throw InputError(fmt::format("name one of Swift's regions: {}", join(regions, ", ")));
}

Session log_in_to_keystone(const Credentials& credentials, net::HttpClient& client) {
  std::string url = without_final_slashes(credentials.auth_url);
  if (!url.ends_with("/v3")) url += "/v3";
  const net::HttpReply reply = log_in(client,
                                      {.method = "POST",
                                       .url = url + "/auth/tokens",
                                       .headers = {{"Content-Type", "application/json"}},
                                       .body = dump_json(keystone_request(credentials))},
                                      credentials);
  return {credentials.storage_url.empty() ? chosen_endpoint(reply.body, credentials) : "",
          reply.header("x-subject-token")};
}

Session open_session(const Credentials& credentials, net::HttpClient& client) {
  if (!credentials.token.empty()) {
    if (credentials.storage_url.empty()) throw InputError("a token needs a storage URL");
    return {credentials.storage_url, credentials.token};
  }
  if (credentials.auth_url.empty() || credentials.user.empty() || credentials.key.empty()) {
    throw InputError(
        "to log in to Swift, give an auth URL, a user and a key, or a storage URL and a token");
  }
  return credentials.project.empty() ? log_in_to_tempauth(credentials, client)
                                     : log_in_to_keystone(credentials, client);
}

}  // namespace

std::map<std::string, std::string> parse_swift_endpoints(std::string_view body,
                                                         const std::string& interface) try {
  const Json reply = parse_json(body, "its reply");
  std::map<std::string, std::string> urls;
  for (const Json& service : reply.at("token").value("catalog", Json::array())) {
    if (service.at("type") != "object-store") continue;
    for (const Json& endpoint : service.at("endpoints")) {
      if (endpoint.at("interface") != interface) continue;
      const Json region = endpoint.value("region_id", endpoint.value("region", Json()));
      urls.emplace(region.is_null() ? "" : region.get<std::string>(),
                   endpoint.at("url").get<std::string>());
    }
  }
  return urls;
} catch (const std::exception& error) {
  throw Error(fmt::format("Keystone's catalogue is malformed: {}", error.what()));
}

Session authenticate(const Credentials& credentials, net::HttpClient& client) {
  Session session = open_session(credentials, client);
  if (!credentials.storage_url.empty()) session.storage_url = credentials.storage_url;
  session.storage_url = without_final_slashes(session.storage_url);
  if (session.token.empty() || session.storage_url.empty()) {
    throw Error(fmt::format("{} gave no token or no storage URL; Keystone needs a project",
                            credentials.auth_url));
  }
  if (std::any_of(session.token.begin(), session.token.end(),
                  [](unsigned char c) { return c < ' '; })) {
    throw InputError("the token holds a control character");
  }
  return session;
}

}  // namespace bacos::swift
