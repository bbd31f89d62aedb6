#include "net/http_server.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "net/http_client.h"
#include "tests/net/raw_socket.h"

namespace bacos::net {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

Router echo_routes() {
  Router router;
  const Handler echo = [](const Request& request) {
    return json_response({{"params", request.params},
                          {"query", request.query},
                          {"caller", request.caller},
                          {"body", parse_json_body(request)}});
  };
  router.add({"GET", "/open", Role::kAnyone, echo});
  router.add({"GET", "/things/{name}", Role::kViewer, echo});
  router.add({"POST", "/things/{name}", Role::kOperator, echo, true, 100});
  router.add({"GET", "/header", Role::kAnyone, [](const Request& request) {
                Response response;
                response.headers.emplace_back("X-Name", request.query.at("name"));
                return response;
              }});
  return router;
}

ServerOptions with_tokens() {
  return {.credentials = {{"ops", "op-token", Role::kOperator}, {"wall", "view", Role::kViewer}}};
}

HttpReply call(const HttpServer& server, const std::string& token, const char* method,
               const std::string& target, std::string body = "") {
  HttpRequest request = {.method = method, .url = server.url() + target, .body = std::move(body)};
  if (!token.empty()) request.headers.emplace_back("Authorization", "Bearer " + token);
  return HttpClient().fetch(request);
}

std::string answer_to(const std::string& request, const ServerOptions& options = {}) {
  const HttpServer server(options, echo_routes());
  const RawSocket socket(server.port());
  socket.write(request);
  return socket.read_until_closed();
}

TEST(HttpServer, DecodesParametersQueryAndBody) {
  const HttpServer server(with_tokens(), echo_routes());
  const std::string target = "/things/" + url_encode("a/b é") + "?x=1+2%26&flag";
  EXPECT_EQ(Json::parse(call(server, "op-token", "POST", target, R"({"k": 3})").body),
            Json::parse(R"({"params": {"name": "a/b é"}, "query": {"x": "1 2&", "flag": ""},
                            "caller": "ops", "body": {"k": 3}})"));
}

TEST(HttpServer, ChecksTokenAndRole) {
  const HttpServer server(with_tokens(), echo_routes());
  const auto status = [&](const char* token, const char* method, const char* path) {
    return call(server, token, method, path).status;
  };
  EXPECT_EQ(status("", "GET", "/open"), 200);
  EXPECT_EQ(status("", "GET", "/things/a"), 401);
  EXPECT_EQ(status("op-toke", "GET", "/things/a"), 401);
  EXPECT_EQ(status("op-token2", "GET", "/things/a"), 401);
  EXPECT_EQ(status("view", "GET", "/things/a"), 200);
  EXPECT_EQ(status("view", "POST", "/things/a"), 403);
  EXPECT_EQ(status("op-token", "POST", "/things/a"), 200);
}

TEST(HttpServer, ReloadReplacesTokens) {
  HttpServer server(with_tokens(), echo_routes());
  HttpClient old_client;
  const HttpRequest old_request = {
      "GET", server.url() + "/things/a", {{"Authorization", "Bearer op-token"}}};
  EXPECT_EQ(old_client.fetch(old_request).status, 200);
  server.reload({.credentials = {{"ops", "new-token"}}});
  EXPECT_EQ(old_client.fetch(old_request).status, 401);
  EXPECT_THROW(server.reload({.tls_certificate = "/no/such.pem"}), InputError);
  EXPECT_EQ(Json::parse(call(server, "new-token", "GET", "/things/a").body)["caller"], "ops");
}

TEST(HttpServer, RefusesToListenBeyondLoopbackWithoutAToken) {
  // Not an address, so that nothing could be bound even if the guard failed.
  const auto start = [] { const HttpServer server({.address = "elsewhere"}, {}); };
  EXPECT_THAT(start, testing::ThrowsMessage<InputError>(HasSubstr("without a token")));
  EXPECT_FALSE(is_loopback("0.0.0.0") || is_loopback("::"));
  EXPECT_TRUE(is_loopback("127.3.2.1") && is_loopback("::1") && is_loopback("localhost"));
  EXPECT_FALSE(is_loopback("127.0.0.1.invalid"));
}

TEST(HttpServer, WithoutTokensRefusesPagesOfOtherOrigins) {
  const auto get = [](const std::string& headers) {
    return answer_to("GET /things/a HTTP/1.1\r\nConnection: close\r\n" + headers + "\r\n\r\n");
  };
  EXPECT_THAT(get("Host: [::1]:80\r\nOrigin: http://[::1]:80"), StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(get("Host: 127.0.0.1:80\r\nOrigin: http://127.0.0.1:81"), StartsWith("HTTP/1.1 403"));
  EXPECT_THAT(get("Host: rebound.invalid"), StartsWith("HTTP/1.1 403"));
}

TEST(HttpServer, IsReachedOverIpv6) {
  std::optional<HttpServer> server;
  try {
    server.emplace(ServerOptions{.address = "::1"}, echo_routes());
  } catch (const Error& error) {
    GTEST_SKIP() << error.what();
  }
  EXPECT_EQ(Json::parse(call(*server, "", "GET", "/things/a").body)["caller"], "local");
}

TEST(HttpServer, NamesABusyPort) {
  const HttpServer first({}, {});
  EXPECT_THAT([&] { HttpServer({.port = first.port()}, {}); },
              testing::ThrowsMessage<Error>(HasSubstr(std::to_string(first.port()))));
}

TEST(HttpServer, AnswersErrorsAsProblems) {
  const HttpServer server({}, echo_routes());
  const std::string deep = R"({"a":)" + std::string(kMaxJsonDepth, '[');
  const std::vector<std::tuple<HttpReply, int, std::string>> cases = {
      {call(server, "", "GET", "/things"), 404, "no route /things"},
      {call(server, "", "DELETE", "/things/a"), 405, "takes GET, POST"},
      {call(server, "", "POST", "/things/a", "{"), 400, "the body"},
      {call(server, "", "POST", "/things/a", "[]"), 400, "JSON object"},
      {call(server, "", "POST", "/things/a", R"({"a":1e999})"), 400, "the body"},
      {call(server, "", "POST", "/things/a", deep), 400, "32"},
      {call(server, "", "POST", "/things/a", std::string(101, ' ')), 413, "over 100 bytes"}};
  for (const auto& [response, status, detail] : cases) {
    EXPECT_EQ(response.status, status);
    EXPECT_EQ(response.header("content-type"), "application/problem+json");
    EXPECT_THAT(Json::parse(response.body).at("detail").get<std::string>(), HasSubstr(detail));
  }
}

TEST(HttpServer, RefusesBeforeTheBodyArrives) {
  const std::string head = "POST /things/a HTTP/1.1\r\nContent-Length: ";
  EXPECT_THAT(answer_to(head + "268435456\r\n\r\n"), StartsWith("HTTP/1.1 413"));
  EXPECT_THAT(answer_to(head + "5\r\n\r\n", with_tokens()), StartsWith("HTTP/1.1 401"));
}

TEST(HttpServer, BoundsHeadersAndChunks) {
  const std::string chunked = "POST /things/a HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n";
  const std::string filler(9000, 'a');
  std::string many_fields;
  for (int field = 0; field < 2000; ++field) many_fields += "A: b\r\n";
  EXPECT_THAT(answer_to("GET /" + filler), StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(answer_to("GET /open HTTP/1.1\r\nA: " + filler), StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(answer_to("GET /open HTTP/1.1\r\n" + many_fields + "\r\n"),
              StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(answer_to(chunked + "ffffff\r\n" + filler), StartsWith("HTTP/1.1 413"));
  EXPECT_THAT(answer_to(chunked + "1;" + filler), StartsWith("HTTP/1.1 431"));
}

TEST(HttpServer, RefusesWhatIsNotHttp) {
  EXPECT_THAT(answer_to("\x01\x02 hello\r\n\r\n"), StartsWith("HTTP/1.1 400"));
  EXPECT_THAT(answer_to("GET /things/%zz HTTP/1.0\r\n\r\n"), StartsWith("HTTP/1.1 400"));
}

TEST(HttpServer, ServesPipelinedRequestsAndHead) {
  const std::string replies =
      answer_to("HEAD /things/first HTTP/1.1\r\n\r\nGET /things/second HTTP/1.0\r\n\r\n");
  EXPECT_THAT(replies, HasSubstr("\r\n\r\nHTTP/1.1 200"));
  EXPECT_THAT(replies, HasSubstr("second"));
  EXPECT_THAT(replies, Not(HasSubstr("first")));
}

TEST(HttpServer, InvitesTheBodyOfAClientThatAsks) {
  const HttpServer server({}, echo_routes());
  const RawSocket socket(server.port());
  socket.write("POST /things/a HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n");
  EXPECT_THAT(socket.read_some(), StartsWith("HTTP/1.1 100"));
  socket.write("{}");
  EXPECT_THAT(socket.read_some(), StartsWith("HTTP/1.1 200"));
}

TEST(HttpServer, KeepsLineBreaksOutOfHeaders) {
  EXPECT_THAT(answer_to("GET /header?name=a%0D%0AB:c HTTP/1.0\r\n\r\n"),
              HasSubstr("X-Name: a  B:c\r\n"));
}

TEST(HttpServer, ClosesIdleAndTricklingConnections) {
  const HttpServer server({.limits = {.idle_timeout = 50ms}}, echo_routes());
  EXPECT_EQ(RawSocket(server.port()).read_until_closed(), "");
  const RawSocket trickle(server.port());
  int sent = 0;
  for (; sent < 1000 && trickle.write("G"); ++sent) std::this_thread::sleep_for(10ms);
  EXPECT_LT(sent, 1000);
}

TEST(HttpServer, RefusesConnectionsPastTheLimit) {
  const HttpServer server({.limits = {.max_connections = 1}}, echo_routes());
  const RawSocket first(server.port());
  EXPECT_THAT(RawSocket(server.port()).read_until_closed(), StartsWith("HTTP/1.1 503"));
  first.write("GET /open HTTP/1.0\r\n\r\n");
  EXPECT_THAT(first.read_until_closed(), StartsWith("HTTP/1.1 200"));
}

TEST(HttpServer, ABlockingHandlerDelaysNoOtherRequest) {
  std::promise<void> entered;
  std::promise<void> release;
  Router router = echo_routes();
  const Handler wait = [&](const Request&) {
    entered.set_value();
    release.get_future().wait();
    return Response();
  };
  router.add({"GET", "/slow", Role::kAnyone, wait, true});
  const HttpServer server({}, std::move(router));
  const RawSocket slow(server.port());
  slow.write("GET /slow HTTP/1.0\r\n\r\n");
  entered.get_future().wait();
  EXPECT_EQ(call(server, "", "GET", "/open").status, 200);
  release.set_value();
  EXPECT_THAT(slow.read_until_closed(), StartsWith("HTTP/1.1 200"));
}

}  // namespace
}  // namespace bacos::net
