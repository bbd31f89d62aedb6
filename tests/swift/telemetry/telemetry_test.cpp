#include "swift/telemetry/telemetry.h"

#include <arpa/inet.h>
#include <gmock/gmock.h>
#include <sys/socket.h>

#include <fstream>

#include "base/error.h"
#include "swift/telemetry/proxy_log_follower.h"
#include "swift/telemetry/statsd_listener.h"

namespace bacos::swift {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

void send_statsd_gets(std::uint16_t port, int count) {
  constexpr std::string_view kLine = "proxy-server.object.policy.0.GET.200.timing:100|ms";
  const FileDescriptor socket(::socket(AF_INET, SOCK_DGRAM, 0));
  const sockaddr_in target{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  for (int sent = 0; sent < count; ++sent) {
    ::sendto(socket.get(), kLine.data(), kLine.size(), 0,
             reinterpret_cast<const sockaddr*>(&target), sizeof target);
  }
}

void append_to_log(const Path& file, std::string_view text) {
  std::ofstream(file, std::ios::app) << text;
}

std::vector<std::string> new_log_lines(LogFollower& follower) {
  std::vector<std::string> lines;
  while (follower.read_new_lines([&](std::string_view line) { lines.emplace_back(line); })) {
  }
  return lines;
}

TEST(LogFollowing, SkipsThePastAndWaitsForWholeLines) {
  const TemporaryFolder folder;
  const Path log = folder.path() / "proxy.log";
  append_to_log(log, "past\n");
  LogFollower follower(log);
  append_to_log(log, "one\ntw");
  EXPECT_THAT(new_log_lines(follower), ElementsAre("one"));
  append_to_log(log, "o\n" + std::string(kMiB, 'x') + "\nthree\n");
  EXPECT_THAT(new_log_lines(follower),
              ElementsAre("two", testing::SizeIs(LineSplitter::kMaxLineBytes), "three"));
}

TEST(LogFollowing, SurvivesRotationOfEitherKind) {
  const TemporaryFolder folder;
  const Path log = folder.path() / "proxy.log";
  const Path rotated = folder.path() / "proxy.log.1";
  LogFollower follower(log);
  EXPECT_THAT(follower.problem(), testing::HasSubstr("proxy.log"));
  append_to_log(log, "one\n");
  EXPECT_THAT(new_log_lines(follower), ElementsAre("one"));
  EXPECT_THAT(follower.problem(), IsEmpty());

  append_to_log(log, "two\n");
  std::filesystem::rename(log, rotated);
  append_to_log(log, "three\n");
  EXPECT_THAT(new_log_lines(follower), ElementsAre("two", "three"));
  append_to_log(rotated, "late\n");
  EXPECT_THAT(new_log_lines(follower), ElementsAre("late"));

  std::filesystem::resize_file(log, 0);
  append_to_log(log, "longer than before\n");
  EXPECT_THAT(new_log_lines(follower), ElementsAre("longer than before"));
}

TEST(StatsdListening, EveryDatagramIsReadOrCountedAsDropped) {
  constexpr int kMoreThanFit = 40'000;
  StatsdListener listener("127.0.0.1", 0);
  send_statsd_gets(listener.port(), kMoreThanFit);
  while (listener.receive()) {
  }
  const classifier::TrafficTotals totals = listener.drain();
  EXPECT_GT(totals.dropped, 0U);
  EXPECT_EQ(totals.lines + totals.dropped, kMoreThanFit);
  EXPECT_EQ(listener.drain(), classifier::TrafficTotals{});
}

TEST(Telemetry, LogsAndMetricsOfTheSameRequestsCountOnce) {
  const TemporaryFolder folder;
  const Path log = folder.path() / "proxy.log";
  TelemetryIntake intake({.statsd_port = 0,
                          .proxy_logs = {log},
                          .log_template = "{method} {path} {status_int} {request_time}"});
  send_statsd_gets(intake.statsd_port(), 3);
  EXPECT_EQ(intake.drain().all_policies().reads, 3);
  EXPECT_EQ(intake.problems().size(), 1U);

  send_statsd_gets(intake.statsd_port(), 1);
  append_to_log(log, "GET /v1/a/c/o 200 0.1\n");
  EXPECT_EQ(intake.drain().all_policies().reads, 1);
  const std::vector<ObjectAccess> accesses = intake.drain_accesses();
  ASSERT_EQ(accesses.size(), 1U);
  EXPECT_EQ(accesses[0].name, "/a/c/o");
  EXPECT_TRUE(accesses[0].is_read);
  EXPECT_THAT(intake.drain_accesses(), IsEmpty());
  EXPECT_THROW(TelemetryIntake({.statsd_port = intake.statsd_port()}), Error);
}

}  // namespace
}  // namespace bacos::swift
