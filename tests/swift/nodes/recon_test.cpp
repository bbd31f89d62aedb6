#include "swift/nodes/recon.h"

#include <gtest/gtest.h>

#include "base/error.h"

namespace bacos::swift {
namespace {

TEST(Recon, RingChecksumsAreKeyedByFileName) {
  EXPECT_EQ(parse_ring_checksums(
                R"({"/etc/swift/object-1.ring.gz": "ab", "/etc/swift/object.ring.gz": null})"),
            (RingChecksums{{"object-1.ring.gz", "ab"}, {"object.ring.gz", ""}}));
}

TEST(Recon, DiskUsageTellsMountedFromUnmountedAndBroken) {
  const auto disks = parse_disk_usage(R"([
      {"device": "a", "mounted": true, "size": 40000000000, "used": 7, "avail": 9},
      {"device": "b", "mounted": false, "size": "", "used": "", "avail": ""},
      {"device": "c", "mounted": "[Errno 5] Input/output error", "size": "", "used": ""}])");
  ASSERT_EQ(disks.size(), 3U);
  EXPECT_TRUE(disks[0].mounted);
  EXPECT_EQ(disks[0].size_bytes, 40'000'000'000U);
  EXPECT_EQ(disks[0].available_bytes, 9U);
  EXPECT_FALSE(disks[1].mounted);
  EXPECT_FALSE(disks[2].mounted);
}

TEST(Recon, APassNeedsOnlyItsEnd) {
  EXPECT_EQ(parse_replication(R"({"replication_last": 1700.25, "replication_stats": {}})"),
            1700.25);
  EXPECT_EQ(parse_reconstruction(R"({"object_reconstruction_last": 5})"), 5);
  EXPECT_EQ(parse_replication(R"({"replication_time": null, "replication_last": null})"), 0);
}

TEST(Recon, ADatabasePassSaysWhoDidNotTakeADatabase) {
  const DatabasePass pass = parse_database_pass(R"({"replication_stats": {
      "start": 12.5, "failure": 3, "failure_nodes": {"127.0.0.2": {"sda": 3}}}})");
  EXPECT_EQ(pass.started_s, 12.5);
  EXPECT_EQ(pass.failures.at({"127.0.0.2", "sda"}), 3U);
  EXPECT_FALSE(parse_database_pass(R"({"replication_stats": null})").started_s);
  EXPECT_THROW((void)parse_database_pass(R"({"replication_stats": {"start": 1, "failure": 3}})"),
               InputError);
}

TEST(Recon, OtherRepliesAreRefused) {
  EXPECT_THROW((void)parse_ring_checksums("<html>"), InputError);
  EXPECT_THROW((void)parse_ring_checksums("[]"), InputError);
  EXPECT_THROW((void)parse_disk_usage(R"([{"device": "a", "mounted": true, "size": -1}])"),
               InputError);
  EXPECT_THROW((void)parse_replication(R"({"replication_last": "now"})"), InputError);
}

}  // namespace
}  // namespace bacos::swift
