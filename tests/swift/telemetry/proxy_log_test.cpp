#include "swift/telemetry/proxy_log.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "base/error.h"

namespace bacos::swift {
namespace {

using classifier::Operation;

std::string access_line(std::string_view path, std::string_view source = "-",
                        std::string_view policy = "1", int status = 200) {
  return fmt::format(
      "127.0.0.1 127.0.0.1 14/Nov/2023/22/13/20 GET {} HTTP/1.0 {} - curl/8 AUTH_tk0123... - 4096 "
      "- "
      "tx1 - 0.2500 {} - 1699999999.850000000 1700000000.100000000 {}",
      path, status, source, policy);
}

TEST(ProxyLog, ReadsALineBehindAnyPrefixAndBeforeNewFields) {
  for (const std::string prefix : {"", "Nov  4 22:13:20 host proxy-server: ",
                                   "2023-11-14T22:13:20+00:00 host proxy-server[12]: "}) {
    for (const std::string ending : {"", "\r", " user"}) {
      const std::string line = prefix + access_line("/v1/a/c/o") + ending;
      const LoggedRequest request = ProxyLogParser().parse(line).value();
      EXPECT_EQ(request.operation, Operation::kGet) << line;
      EXPECT_EQ(request.policy_index, 1);
      EXPECT_EQ(request.seconds, 0.25);
      EXPECT_EQ(request.bytes, 4096);
      EXPECT_EQ(request.end_time_s, 1700000000.1);
    }
  }
}

TEST(ProxyLog, CountsOnlyClientsRequestsForObjects) {
  const ProxyLogParser parser;
  classifier::TrafficTotals totals;
  for (const std::string& line :
       {access_line("/v1/a/c/o"), access_line("/bucket/key"), access_line("/v1/a/c/o", "SLO"),
        access_line("/v1/a/c/"), access_line("/v1/a/c%3Fprefix%3Dx/y"),
        access_line("/auth/v1.0", "-", "-"), access_line("/v1/a/c/o", "-", "-", 401),
        access_line("/v1/a/c/o").substr(0, 90),
        std::string(
            "proxy-server: ERROR with Object server 127.0.0.1:6200/sda re: Trying to GET")}) {
    parser.tally(line, totals);
  }
  EXPECT_EQ(totals.all_policies().reads, 2);
  EXPECT_EQ(totals.lines, 9U);
  EXPECT_EQ(totals.unreadable_lines, 2U);
}

TEST(ProxyLog, DropsTheQueryAndDecodesTheNameTwice) {
  const std::string line = access_line("/v1/a/c/d/caf%25C3%25A9%253F%3Ftemp_url_sig%3Dsecret");
  EXPECT_EQ(object_name_of(ProxyLogParser().parse(line).value().path), "/a/c/d/café?");
}

TEST(ProxyLog, FollowsACustomTemplate) {
  const ProxyLogParser json(
      R"({{"at":"{start_time.iso8601}", "call":"{method}|{path}","status":{status_int},"s":{request_time}}})");
  const auto request = json.parse(
      R"(proxy: {"at":"2023-11-14T22:13:20", "call":"PUT|/v1/a/c/o","status":201,"s":1.5})");
  EXPECT_EQ(request.value().operation, Operation::kPut);
  EXPECT_EQ(request.value().end_time_s, 1700000001.5);

  const ProxyLogParser times("{start_time} {end_time} {method} {object.anonymized} {status_int}");
  EXPECT_EQ(times.parse("10.0 12.5 HEAD {SMD5}ab 200").value().seconds, 2.5);
  EXPECT_EQ(times.parse("10.0 12.5 HEAD - 204").value().operation, std::nullopt);

  const ProxyLogParser dated("[{end_time.datetime}] {method} {path} {status_int} {request_time}");
  EXPECT_EQ(dated.parse("[14/Nov/2023/22/13/20] GET /v1/a/c/o 200 1").value().end_time_s, 1.7e9);
  EXPECT_FALSE(dated.parse("[31/Nov/2023/22/13/20] GET /v1/a/c/o 200 1"));
}

TEST(ProxyLog, RefusesATemplateThatCannotTellTheWorkload) {
  EXPECT_THROW(ProxyLogParser("{method} {path} {status_int}"), InputError);
  EXPECT_THROW(ProxyLogParser("{method} {path} {status_int} {request_time"), InputError);
}

}  // namespace
}  // namespace bacos::swift
