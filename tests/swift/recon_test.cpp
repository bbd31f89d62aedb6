#include "swift/recon.h"

#include <gtest/gtest.h>

#include "base/error.h"

namespace bacos::swift {
namespace {

TEST(Recon, RingChecksumsAreKeyedByFileName) {
  EXPECT_EQ(parse_ring_checksums(
                R"({"/etc/swift/object-1.ring.gz": "ab", "/etc/swift/object.ring.gz": null})"),
            (RingChecksums{{"object-1.ring.gz", "ab"}}));
}

TEST(Recon, DiskUsageTellsMountedFromUnmountedAndBroken) {
  const auto disks = parse_disk_usage(R"([
      {"device": "a", "mounted": true, "size": 40000000000, "used": 7, "avail": 9},
      {"device": "b", "mounted": false, "size": "", "used": "", "avail": ""},
      {"device": "c", "mounted": "[Errno 5] Input/output error", "size": "", "used": ""}])");
  ASSERT_EQ(disks.size(), 3U);
  EXPECT_TRUE(disks[0].mounted);
  EXPECT_EQ(disks[0].size_bytes, 40'000'000'000U);
  EXPECT_EQ(disks[0].used_bytes, 7U);
  EXPECT_FALSE(disks[1].mounted);
  EXPECT_FALSE(disks[2].mounted);
  EXPECT_EQ(disks[2].mount_error, "[Errno 5] Input/output error");
  EXPECT_EQ(parse_unmounted(R"([{"device": "b", "mounted": false}])"),
            std::vector<std::string>{"b"});
}

TEST(Recon, PassesAreTimedInMinutes) {
  const Pass pass = parse_replication(R"({"replication_time": 0.5, "replication_last": 1700.25,
      "replication_stats": {"attempted": 4, "success": 6, "failure": 2, "remove": 1}})");
  EXPECT_EQ(pass.ended_unix_s, 1700.25);
  EXPECT_EQ(pass.duration_s, 30);
  EXPECT_EQ(pass.failures, 2U);
  EXPECT_EQ(pass.removed, 1U);
  EXPECT_EQ(
      parse_reconstruction(R"({"object_reconstruction_last": 5, "object_reconstruction_time": 2})")
          .duration_s,
      120);
}

TEST(Recon, NoPassYetHasNoEnd) {
  EXPECT_FALSE(parse_replication(R"({"replication_time": null, "replication_last": null,
                                     "replication_stats": null})")
                   .ended_unix_s);
}

TEST(Recon, OtherRepliesAreRefused) {
  EXPECT_THROW((void)parse_ring_checksums("<html>"), InputError);
  EXPECT_THROW((void)parse_ring_checksums("[]"), InputError);
  EXPECT_THROW((void)parse_disk_usage(R"([{"device": "a", "mounted": true, "size": -1}])"),
               InputError);
  EXPECT_THROW((void)parse_unmounted("[3]"), InputError);
  EXPECT_THROW((void)parse_replication(R"({"replication_last": "now"})"), InputError);
  EXPECT_THROW((void)parse_node_time("null"), InputError);
}

}  // namespace
}  // namespace bacos::swift
