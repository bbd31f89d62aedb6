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

TEST(ProxyLog, ReadsALineAsCollectorsWrapIt) {
  const std::string line = "proxy-server: " + access_line("/v1/a/c/o");
  std::string slashes_escaped;
  for (const char letter : line) slashes_escaped += letter == '/' ? "\\/" : std::string(1, letter);
  for (const std::string& wrapped :
       {R"({"log":")" + line + R"(\n","stream":"stderr"})",
        "2023-11-14T22:13:20+00:00\tlocal0.info\t{\"Payload\":\"" + line + "\\u0000\"}",
        R"({ "_COMM" : "swift \"proxy\"", "MESSAGE" : ")" + slashes_escaped + R"(" })",
        R"({"message":"{\"log\":\")" + line + R"(\\n\"}"})", "level=info msg=\"" + line + "\" a=b",
        "2023-11-14T22:13:20.1Z stdout F " + line, "<134>" + line + '\0', line + "#000",
        "<134>1 2023-11-14T22:13:20Z px1 proxy 7 - [meta id=\"4 5\"] " + line}) {
    const std::optional<LoggedRequest> request = ProxyLogParser().parse(wrapped);
    ASSERT_TRUE(request) << wrapped;
    EXPECT_EQ(request->policy_index, 1) << wrapped;
    EXPECT_EQ(request->object_name(), "/a/c/o") << wrapped;
  }
}

TEST(ProxyLog, ReadsTheShorterLinesOfOlderReleases) {
  const std::string line = "px1 proxy-server " + access_line("/v1/a/c/o");
  for (const char* end : {" - 1699", " 1699", ".100000000 "}) {
    const std::string older = line.substr(0, line.find(end));
    const std::optional<LoggedRequest> request = ProxyLogParser().parse(older);
    ASSERT_TRUE(request) << older;
    EXPECT_EQ(request->operation, Operation::kGet);
    EXPECT_EQ(request->end_time_s, 1.7e9);
    EXPECT_FALSE(request->names_policy);
  }
  EXPECT_FALSE(ProxyLogParser().parse(line.substr(0, line.find("0000.100000000"))));
  EXPECT_FALSE(ProxyLogParser().parse(access_line("/v1/a/c/o", "-", "gold")));
}

TEST(ProxyLog, TellsS3ObjectsFromBuckets) {
  const auto counts = [](std::string_view path, std::string_view policy, int status = 200) {
    return ProxyLogParser().parse(access_line(path, "-", policy, status))->operation.has_value();
  };
  EXPECT_TRUE(counts("/bucket/key", "-"));
  EXPECT_TRUE(counts("/bucket/key", "-", 404));
  EXPECT_TRUE(counts("/key", "0"));
  EXPECT_TRUE(counts("/key%3FpartNumber%3D1", "0"));
  EXPECT_FALSE(counts("/bucket/key", "-", 403));
  EXPECT_FALSE(counts("/bucket", "-"));
  EXPECT_FALSE(counts("/bucket/%3Fa%3Db%26list-type%3D2", "0"));
  EXPECT_FALSE(counts("/%3Fuploads", "0"));
}

TEST(ProxyLog, DropsTheQueryAndDecodesTheNameTwice) {
  const std::string line = access_line("/v1/a/c/d/caf%25C3%25A9%253F%3Ftemp_url_sig%3Dsecret");
  EXPECT_EQ(ProxyLogParser().parse(line).value().object_name(), "/a/c/d/café?");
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
