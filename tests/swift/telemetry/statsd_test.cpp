#include "swift/telemetry/statsd.h"

#include <gtest/gtest.h>

namespace bacos::swift {
namespace {

constexpr std::string_view kPlainGet = "proxy-server.object.GET.200.timing:250.0|ms";
constexpr std::string_view kPolicyGet = "proxy-server.object.policy.1.GET.200.timing:250.0|ms";
constexpr std::string_view kLabelledGet =
    "swift_proxy_server_request_timing:250|ms|#method:GET,policy:1,resource:object,status:200";

classifier::TrafficTotals statsd_totals(const std::vector<std::string_view>& datagrams) {
  StatsdTally tally;
  for (const std::string_view datagram : datagrams) tally.add_datagram(datagram);
  return tally.drain();
}

TEST(Statsd, CountsARequestOnceUnderAllItsNames) {
  const auto totals =
      statsd_totals({"proxy-server.object.GET.200.first-byte.timing:9|ms",
                     "proxy-server.object.policy.1.GET.200.first-byte.timing:9|ms", kPlainGet,
                     "proxy-server.object.GET.200.xfer:4096|c", kPolicyGet,
                     "proxy-server.object.policy.1.GET.200.xfer:4096|c", kLabelledGet});
  const classifier::RequestTotals expected{
      .reads = 1, .read_seconds = 0.25, .transfers = 1, .bytes = 4096};
  EXPECT_EQ(totals.policies, (std::map<int, classifier::RequestTotals>{{1, expected}}));
  EXPECT_EQ(totals.lines, 7U);
  const classifier::LatencyHistogram& waits = totals.latencies.at(1).reads;
  EXPECT_EQ(waits.count(), 1);
  EXPECT_NEAR(waits.quantile_seconds(0.5), 0.009, 0.001);
}

TEST(Statsd, ADrainBetweenTheNamesCountsNothingTwice) {
  StatsdTally tally;
  tally.add_datagram(kPolicyGet);
  double reads = tally.drain().all_policies().reads;
  for (const std::string_view line : {kPlainGet, kPolicyGet, kLabelledGet}) {
    tally.add_datagram(line);
    reads += tally.drain().all_policies().reads;
  }
  EXPECT_EQ(reads, 2);
}

TEST(Statsd, TurnsToLabelsOnceLegacyNamesStop) {
  StatsdTally tally;
  tally.add_datagram(kPolicyGet);
  tally.drain();
  for (int sent = 0; sent < 100; ++sent) tally.add_datagram(kLabelledGet);
  EXPECT_EQ(tally.drain().policies.at(1).reads, 100);
}

TEST(Statsd, PlainNamesAloneAreOfPolicyZero) {
  EXPECT_EQ(statsd_totals({kPlainGet}).policies.at(0).reads, 1);
}

TEST(Statsd, ScalesByTheSampleRateAndTakesAPrefix) {
  const auto totals =
      statsd_totals({"a.b.proxy-server.object.policy.0.PUT.503.timing:500|ms|@0.25"});
  EXPECT_EQ(totals.policies.at(0),
            (classifier::RequestTotals{.writes = 4, .errors = 4, .write_seconds = 2}));
}

TEST(Statsd, ReadsEveryLabelStyle) {
  for (const std::string_view line : {"swift_proxy_server_request_timing:8|ms|@0.5|#container:a|b:"
                                      "c,method:PUT,policy:2,resource:object,status:201",
                                      "swift_proxy_server_request_timing;container=a|b:c;method="
                                      "PUT;policy=2;resource=object;status=201:8|ms|@0.5",
                                      "swift_proxy_server_request_timing,method=PUT,policy=2,"
                                      "resource=object,status=201:8|ms|@0.5",
                                      "swift_proxy_server_request_timing#method=PUT,policy=2,"
                                      "resource=object,status=201:8|ms|@0.5"}) {
    EXPECT_EQ(statsd_totals({line}).policies[2].writes, 2) << line;
  }
}

TEST(Statsd, LeavesOutWhatIsMarkedAsASubrequest) {
  const std::string prefixed = "px1.subrequest." + std::string(kPolicyGet);
  EXPECT_EQ(statsd_totals({prefixed, kPolicyGet}).all_policies().reads, 1);
  const std::string labelled = std::string(kLabelledGet) + ",user_context:subrequest";
  const std::string namesake = std::string(kLabelledGet) + ",container:subrequest";
  EXPECT_EQ(statsd_totals({labelled, namesake}).all_policies().reads, 1);
}

TEST(Statsd, IgnoresOtherMetricsAndCountsBrokenLines) {
  const auto totals = statsd_totals(
      {"proxy-server.container.GET.200.timing:1|ms\nobject-server.GET.timing:1|ms\r\n\n",
       "proxy-server.object.OPTIONS.200.timing:1|ms", "proxy-server.object.handoff_count:1|c",
       "noise", "proxy-server.object.GET.200.timing:nan|ms",
       "proxy-server.object.GET.200.timing:-1|ms", "proxy-server.object.GET.200.timing:1|ms|@0",
       "proxy-server.object.policy.123456.GET.200.timing:1|ms"});
  EXPECT_TRUE(totals.policies.empty());
  EXPECT_EQ(totals.lines, 9U);
  EXPECT_EQ(totals.unreadable_lines, 5U);
}

}  // namespace
}  // namespace bacos::swift
