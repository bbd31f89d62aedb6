#include "classifier/fio_report.h"

#include <gmock/gmock.h>

#include "base/error.h"
#include "base/json.h"

namespace bacos::classifier {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

Json fio_job(double read_iops, double write_iops, int group = 0) {
  const auto direction = [](double iops) {
    return Json{{"iops", iops},
                {"runtime", iops > 0 ? 60'000 : 0},
                {"total_ios", iops * 60},
                {"io_kbytes", iops * 240},
                {"clat_ns", {{"mean", iops > 0 ? 5e6 : 0}}}};
  };
  return {
      {"groupid", group},
      {"error", 0},
      {"job options",
       {{"rw", "randrw"}, {"bs", "4k"}, {"direct", "1"}, {"runtime", "1m"}, {"time_based", ""}}},
      {"read", direction(read_iops)},
      {"write", direction(write_iops)}};
}

std::string fio_text(const std::vector<Json>& jobs) {
  return Json{{"jobs", jobs}}.dump(2);
}

Measurement fio_measurement(const std::vector<Json>& jobs) {
  return parse_fio_report(fio_text(jobs), "sda.json");
}

std::vector<Doubt> doubts_with(const char* pointer, const Json& value) {
  Json report = {{"jobs", {fio_job(100, 0)}}};
  report[Json::json_pointer(pointer)] = value;
  std::vector<Doubt> doubts;
  for (const Flag& flag : parse_fio_report(report.dump(), "sda.json").flags)
    doubts.push_back(flag.doubt);
  return doubts;
}

TEST(FioReport, AddsConcurrentJobsAndSeparatesPhases) {
  const Measurement measured =
      fio_measurement({fio_job(60, 0), fio_job(40, 0), fio_job(0, 300, 1), fio_job(70, 71, 2)});
  EXPECT_EQ(measured.read_iops, 100);
  EXPECT_EQ(measured.write_iops, 300);
  EXPECT_EQ(measured.mixed_iops, 141);
  EXPECT_TRUE(measured.believable());
  EXPECT_EQ(fio_measurement({fio_job(70, 71)}).iops(), 141);
}

TEST(FioReport, PrefersTheSmallRandomTestOfASeries) {
  Json sequential = fio_job(40'000, 0, 1);
  sequential["job options"]["rw"] = "read";
  const Measurement measured = fio_measurement({fio_job(100, 0), sequential});
  EXPECT_EQ(measured.iops(), 100);
  EXPECT_TRUE(measured.believable());
}

Json fio_job_with(const Json& options, double read_iops, int group = 0) {
  Json job = fio_job(read_iops, 0, group);
  job["job options"].update(options);
  job["jobname"] = options.begin().key();
  return job;
}

TEST(FioReport, AddsOnlyJobsThatRanTogether) {
  const auto after_a_job_of_60 = [](const Json& options, int group) {
    return fio_measurement({fio_job(60, 0), fio_job_with(options, 40, group)}).read_iops;
  };
  EXPECT_EQ(after_a_job_of_60({{"startdelay", "2"}}, 0), 100);
  EXPECT_EQ(after_a_job_of_60({{"new_group", ""}}, 1), 100);
  EXPECT_EQ(after_a_job_of_60({{"startdelay", "1m"}}, 0), 60);
  EXPECT_EQ(after_a_job_of_60({{"wait_for", "first"}}, 0), 60);
  EXPECT_EQ(after_a_job_of_60({{"new_group", ""}, {"stonewall", ""}}, 1), 60);
  std::string warnings;
  parse_fio_report(fio_text({fio_job(60, 0), fio_job_with({{"stonewall", ""}}, 40, 1)}), "sda.json",
                   [&](std::string_view warning) { warnings += warning; });
  EXPECT_THAT(warnings, HasSubstr("sda.json: the job \"stonewall\" does not count"));
}

TEST(FioReport, AddsOnlyJobsOnOneDisk) {
  const auto iops_of = [](const Json& first, const Json& second,
                          const std::vector<std::string>& busy) {
    Json report = {{"jobs", {fio_job_with(first, 60), fio_job_with(second, 40)}}};
    for (const std::string& name : busy)
      report["disk_util"].push_back({{"name", name}, {"read_ios", 3000}});
    return parse_fio_report(report.dump(), "sda.json").iops();
  };
  const Json on_a = {{"filename", "/mnt/a/1"}};
  const Json on_b = {{"directory", "/mnt/b"}};
  EXPECT_EQ(iops_of(on_a, {{"directory", "/mnt/a/"}}, {}), 100);
  EXPECT_EQ(iops_of(on_a, on_b, {"sda"}), 100);
  EXPECT_EQ(iops_of(on_a, on_b, {"md0", "sda", "sdb"}), 100);
  EXPECT_THROW(iops_of(on_a, on_b, {"sda", "sdb"}), InputError);
  EXPECT_THROW(iops_of(on_a, on_b, {}), InputError);
  EXPECT_THROW(iops_of(on_a, on_a, {"sda", "sdb"}), InputError);  // as with group_reporting
  EXPECT_EQ(iops_of(on_a, on_a, {"dm-0", "md0", "sda", "sdb"}), 100);
  const Json striped = {{"filename", "/dev/sda:/dev/sdb"}};
  EXPECT_THROW(iops_of(striped, striped, {}), InputError);
}

TEST(FioReport, TakesTheLastDocumentAmongText) {
  const std::string text = "note: {odd}\n" + fio_text({fio_job(1, 0)}) + "\n" +
                           fio_text({fio_job(100, 0)}) + "\nRun status group 0 (all jobs):\n";
  std::string warnings;
  const auto warn = [&](std::string_view warning) { warnings += warning; };
  EXPECT_EQ(parse_fio_report(text, "sda.json", warn).iops(), 100);
  EXPECT_THAT(warnings, HasSubstr("sda.json: it holds 2 reports, and only the last counts"));
}

TEST(FioReport, GlobalOptionsApplyToEachJob) {
  Json job = fio_job(100, 0);
  job["job options"].erase("direct");
  EXPECT_FALSE(fio_measurement({job}).believable());
  const Json report = {{"global options", {{"direct", "1"}}}, {"jobs", {job}}};
  EXPECT_TRUE(parse_fio_report(report.dump(), "sda.json").believable());
}

TEST(FioReport, FlagsWhatIsImplausible) {
  using Doubts = std::vector<Doubt>;
  EXPECT_EQ(doubts_with("/jobs/0/error", 5), Doubts{Doubt::kIoError});
  EXPECT_EQ(doubts_with("/jobs/0/read/runtime", 2000), Doubts{Doubt::kInterrupted});
  EXPECT_EQ(doubts_with("/jobs/0/job options/direct", "0"), Doubts{Doubt::kPageCache});
  EXPECT_EQ(doubts_with("/jobs/0/read/clat_ns/mean", 900), Doubts{Doubt::kPageCache});
  EXPECT_EQ(doubts_with("/disk_util/0/read_ios", 12), Doubts{Doubt::kPageCache});
  EXPECT_EQ(doubts_with("/disk_util/0/read_ios", 5900), Doubts{});
  EXPECT_EQ(doubts_with("/jobs/0/job options/bs", "1M"), Doubts{Doubt::kNotComparable});
  EXPECT_EQ(doubts_with("/jobs/0/read/io_kbytes", 6000 * 64), Doubts{Doubt::kNotComparable});
  EXPECT_EQ(doubts_with("/jobs/0/job options/rate_iops", "100"), Doubts{Doubt::kNotComparable});
  const std::string signalled = "fio: terminating on signal 2\n" + fio_text({fio_job(100, 0)});
  EXPECT_FALSE(parse_fio_report(signalled, "sda.json").believable());
}

TEST(FioReport, ReadsTheMicrosecondsOfVersionTwo) {
  Json job = {{"read", {{"iops", 80}, {"clat", {{"mean", 12'000.0}}}}}};
  EXPECT_TRUE(fio_measurement({job}).believable());
  job["read"]["clat"]["mean"] = 1.2;
  EXPECT_FALSE(fio_measurement({job}).believable());
}

TEST(FioReport, NamesTheFileAndTheCause) {
  const auto refused = [](const std::string& text, const char* cause) {
    EXPECT_THAT([&] { parse_fio_report(text, "sda.json"); },
                ThrowsMessage<InputError>(AllOf(HasSubstr("sda.json"), HasSubstr(cause))));
  };
  refused("read: IOPS=72", "--output-format=json");
  refused("{}", "not a report of fio");
  refused(R"({"jobs": [{"read": {"iops": "many"}}]})", "read.iops is no number");
  refused(R"({"jobs": [{"mixed": {"iops": 5}}]})", "unified_rw_reporting");
  refused(fio_text({fio_job(0, 0)}), "no reads and no writes");
  refused(fio_text({fio_job(-1, 0)}), "impossible");
  refused("a\nb\n{\n\"jobs\": [", "line 4");
  std::vector<Json> jobs = {fio_job(1, 0), fio_job(1, 0)};
  jobs[0]["job options"]["filename"] = "/dev/sda";
  jobs[1]["job options"]["filename"] = "/dev/sdb";
  refused(fio_text(jobs), "several disks");
}

}  // namespace
}  // namespace bacos::classifier
