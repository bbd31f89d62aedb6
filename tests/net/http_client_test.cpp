#include "net/http_client.h"

#include <curl/curl.h>
#include <dlfcn.h>
#include <gmock/gmock.h>
#include <netdb.h>
#include <sys/inotify.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>

#include "tests/net/canned_server.h"

namespace {

std::atomic<bool> name_server_is_silent = false;

}  // namespace

// Takes the place of the C library's, for libcurl too. A silence ends by itself after ten seconds.
extern "C" int getaddrinfo(const char* name, const char* service, const addrinfo* hints,
                           addrinfo** found) {
  if (!name_server_is_silent) {
    const auto real = reinterpret_cast<decltype(&getaddrinfo)>(dlsym(RTLD_NEXT, "getaddrinfo"));
    return real(name, service, hints, found);
  }
  for (int waits = 0; waits < 1000 && name_server_is_silent; ++waits) {
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  name_server_is_silent = false;
  return EAI_AGAIN;
}

namespace bacos::net {
namespace {

using testing::HasSubstr;

std::string echo_request(const std::string& request) {
  return CannedServer::reply(200, request, "X-Mixed-Case:  value \r\n");
}

TEST(HttpClient, RepliesKeepTheOrderOfTheRequests) {
  const CannedServer even(echo_request);
  const CannedServer odd(echo_request);
  std::vector<HttpRequest> requests(40);
  for (std::size_t n = 0; n < requests.size(); ++n) {
    requests[n] = {.method = "REPLICATE",
                   .url = (n % 2 == 0 ? even : odd).url() + "/../" + std::to_string(n)};
  }
  const auto replies = HttpClient({.concurrency = 3, .tls = {}}).fetch_all(requests);
  for (std::size_t n = 0; n < requests.size(); ++n) {
    EXPECT_THAT(replies[n].body, HasSubstr("REPLICATE /../" + std::to_string(n) + " HTTP/1.1"));
    EXPECT_EQ(replies[n].header("x-mixed-case"), "value");
  }
}

TEST(HttpClient, ASilentServerCostsOneTimeOutAndSparesTheOthers) {
  std::atomic<int> asked = 0;
  const CannedServer silent([&](const std::string& /*request*/) {
    ++asked;
    return "";
  });
  const CannedServer healthy(echo_request);
  std::vector<HttpRequest> requests(20, {.url = silent.url()});
  requests.push_back({.url = healthy.url()});
  const auto replies =
      HttpClient(
          {.timeout = std::chrono::milliseconds(500), .concurrency_per_server = 2, .tls = {}})
          .fetch_all(requests);
  EXPECT_LE(asked, 2);
  EXPECT_THAT(replies[19].failure(), HasSubstr("timed out"));
  EXPECT_TRUE(replies[20].ok());
}

TEST(HttpClient, ASilentNameServerCostsNoMoreThanTheTimeOut) {
  HttpClient client({.timeout = std::chrono::milliseconds(300), .tls = {}});
  name_server_is_silent = true;
  // Too long for DNS, so that no real name server can be asked.
  const HttpReply reply = client.fetch({.url = server_url(std::string(64, 'x'), 6200)});
  EXPECT_TRUE(name_server_is_silent.exchange(false)) << "it waited for the look-up to end";
  EXPECT_THAT(reply.failure(), HasSubstr("timed out"));
}

TEST(HttpClient, LongAndCutRepliesAreFailures) {
  const CannedServer server([](const std::string& request) {
    const std::string whole = CannedServer::reply(200, std::string(2000, 'x'));
    return request.starts_with("GET /cut") ? whole.substr(0, 200) : whole;
  });
  HttpClient client({.max_reply_bytes = 1000, .tls = {}});
  EXPECT_EQ(client.fetch({.url = server.url()}).failure(), "the reply is longer than 1000 bytes");
  EXPECT_EQ(client.fetch({.url = server.url() + "/cut"}).status, 0);
}

TEST(HttpClient, GoesOnlyWhereItIsSent) {
  const CannedServer elsewhere(echo_request);
  const CannedServer server([&](const std::string& /*request*/) {
    return CannedServer::reply(302, "", "Location: " + elsewhere.url() + "\r\n");
  });
  setenv("http_proxy", elsewhere.url().c_str(), 1);
  HttpClient client;
  EXPECT_EQ(client.fetch({.url = server.url()}).status, 302);
  unsetenv("http_proxy");
  EXPECT_THAT(client.fetch({.url = server.url(), .headers = {{"A", "b\r\nC: d"}}}).failure(),
              HasSubstr("line break"));
}

TEST(HttpClient, DoesNotReadTheSystemsAuthoritiesForEachConnection) {
  const char* authorities = curl_version_info(CURLVERSION_NOW)->cainfo;
  const FileDescriptor watch(inotify_init1(IN_NONBLOCK));
  // Closings too, since equal events in a row are merged.
  if (authorities == nullptr ||
      inotify_add_watch(watch.get(), authorities, IN_OPEN | IN_CLOSE_NOWRITE) < 0) {
    GTEST_SKIP() << "no file of authorities to watch";
  }
  const CannedServer plain(echo_request);
  const std::vector<HttpRequest> requests(
      20, {.url = server_url("127.0.0.1", plain.server().port, true)});
  EXPECT_EQ(HttpClient().fetch_all(requests).back().status, 0);

  std::size_t openings = 0;
  for (inotify_event event{}; ::read(watch.get(), &event, sizeof event) > 0;) {
    if ((event.mask & IN_OPEN) != 0) ++openings;
  }
  EXPECT_LT(openings, requests.size() / 2);  // one, and those of other processes
}

TEST(HttpClient, BuildsUrls) {
  EXPECT_EQ(server_url("::1", 6200), "http://[::1]:6200");
  EXPECT_EQ(server_url("127.0.0.1", 443, true), "https://127.0.0.1:443");
  EXPECT_EQ(url_encode("a b/\xC3\xA9?"), "a%20b%2F%C3%A9%3F");
  EXPECT_EQ(url_encode("a/b", true), "a/b");
}

}  // namespace
}  // namespace bacos::net
