#include "swift/conf/swift_conf.h"

#include <gmock/gmock.h>

#include "base/error.h"
#include "swift/conf/servers.h"

namespace bacos::swift {
namespace {

TEST(SwiftConfFile, KeepsTheSecretsAsSwiftReadsThem) {
  const SwiftConf conf = parse_swift_conf(
      "# note\r\n[swift-hash]\r\nSwift_Hash_Path_Prefix: a%%b # no comment\r\n"
      "swift_hash_path_suffix = \"x=\xC2\xA0\r\n",
      "swift.conf");
  EXPECT_EQ(conf.hash_prefix, "a%b # no comment");
  EXPECT_EQ(conf.hash_suffix, "\"x=\xC2");
  EXPECT_EQ(conf.default_policy().ring_name(), "object");
  EXPECT_EQ(parse_swift_conf("[swift-hash]\nswift_hash_path_prefix = \xA0x\n\n  y\x85\n\n", "")
                .hash_prefix,
            "x\n\ny");
  EXPECT_EQ(parse_swift_conf("[swift-hash]\rswift_hash_path_prefix = x\r", "").hash_prefix, "x");
}

TEST(SwiftConfFile, AServersDefaultsBeatItsOwnKeysUnlessTheyAreSet) {
  const TemporaryFolder folder;
  write_file_atomically(folder.path() / "object-server.conf",
                        "[DEFAULT]\ndevices = /a\nmount_check = true\n"
                        "[pipeline:main]\npipeline = recon objects\n"
                        "[app:objects]\ndevices = /b\nset mount_check = no\n");
  const ObjectServerConf server = find_object_server_conf(folder.path()).value();
  EXPECT_EQ(server.devices_dir, "/a");
  EXPECT_FALSE(server.mount_check);
}

TEST(SwiftConfFile, AServerIgnoresKeysInAnotherCase) {
  const TemporaryFolder folder;
  write_file_atomically(folder.path() / "object-server.conf",
                        "[DEFAULT]\ndevices = /a\nDEVICES = /b\nMount_Check = false\n");
  const ObjectServerConf server = find_object_server_conf(folder.path()).value();
  EXPECT_EQ(server.devices_dir, "/a");
  EXPECT_TRUE(server.mount_check);
}

ProxyServerConf proxy_with_logging_keys(const std::string& keys) {
  const TemporaryFolder folder;
  const std::string start =
      "[DEFAULT]\nlog_statsd_host = 127.0.0.1\n[pipeline:main]\npipeline = log proxy\n"
      "[filter:log]\nuse = egg:swift#proxy_logging\n";
  write_file_atomically(folder.path() / "proxy-server.conf", start + keys);
  return find_proxy_server_conf(folder.path()).value();
}

TEST(SwiftConfFile, AnAccessKeyWinsEvenWhenEmpty) {
  EXPECT_EQ(proxy_with_logging_keys("").statsd_host, "127.0.0.1");
  EXPECT_EQ(proxy_with_logging_keys("access_log_statsd_host = ::1\n").statsd_host, "::1");
  EXPECT_EQ(proxy_with_logging_keys("access_log_statsd_host =\n").statsd_host, "");
}

TEST(SwiftConfFile, MetricsAreOffWithNeitherLegacyNamesNorLabels) {
  const std::string no_legacy = "statsd_emit_legacy = False\n";
  EXPECT_FALSE(proxy_with_logging_keys("").metrics_off);
  EXPECT_TRUE(proxy_with_logging_keys(no_legacy).metrics_off);
  EXPECT_TRUE(proxy_with_logging_keys(no_legacy + "statsd_label_mode = Disabled\n").metrics_off);
  EXPECT_FALSE(proxy_with_logging_keys(no_legacy + "statsd_label_mode = graphite\n").metrics_off);
}

TEST(SwiftConfFile, ReadsPoliciesInTheOrderOfTheirIndex) {
  const SwiftConf conf = parse_swift_conf(
      "[swift-hash]\nswift_hash_path_suffix = s\n"
      "[storage-policy:10]\nname = ec\ndefault = Yes\npolicy_type = erasure_coding\n"
      "ec_num_data_fragments = 4\nec_num_parity_fragments = 2\n"
      "[storage-policy:2]\nname = old\ndeprecated = on\n[storage-policy:0]\nname = gold\n",
      "swift.conf");
  ASSERT_EQ(conf.policies.size(), 3U);
  EXPECT_EQ(conf.policies[1].name, "old");
  EXPECT_EQ(conf.default_policy().ring_name(), "object-10");
  EXPECT_EQ(conf.default_policy().data_fragments, 4);
  EXPECT_EQ(conf.find_policy(1), nullptr);
}

TEST(SwiftConfFile, KnowsAliasesAndReferences) {
  const SwiftConf conf = parse_swift_conf(
      "[swift-hash]\nsite = north\nswift_hash_path_suffix = %(Site)s-1\n"
      "[storage-policy:0]\nname = gold\naliases = gold, Yellow ,\ndefault = t\n"
      "[storage-policy: 1]\nname = 0\n",
      "swift.conf");
  EXPECT_EQ(conf.hash_suffix, "north-1");
  EXPECT_EQ(conf.policy_named("yellow"), conf.find_policy(0));
  EXPECT_EQ(conf.policy_named("1"), conf.find_policy(1));
  EXPECT_EQ(conf.policy_named("0"), conf.find_policy(1));
  EXPECT_EQ(conf.policy_named("red"), nullptr);
}

TEST(SwiftConfFile, RefusesWhatSwiftWouldWithoutQuotingASecret) {
  using testing::HasSubstr;
  const std::string hash = "[swift-hash]\nswift_hash_path_suffix = hidden";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "[swift-hash] needs"},
      {hash + "%\n", "not doubled"},
      {hash + "%(swift_hash_path_suffix)s\n", "not doubled"},
      {hash + "\n[storage-policy:0]\nname = a\naliases = A\n", "name a stands twice"},
      {hash + "\nhidden\n", "line 3"},
      {hash + "\n[storage-policy:1]\nname = a\n", "[storage-policy:0] is missing"},
      {hash + "\n[storage-policy:x]\nname = a\n", "needs an index"},
      {hash + "\n[storage-policy:0]\nname = a\npolicy_type = erasure_coding\n", "ec_num_data"},
      {hash + "\n[storage-policy:0]\nname = a\n[storage-policy:1]\nname = b\n", "default = yes"}};
  for (const auto& one : cases) {
    EXPECT_THAT([&] { parse_swift_conf(one.first, "swift.conf"); },
                testing::ThrowsMessage<InputError>(AllOf(
                    HasSubstr("swift.conf: "), HasSubstr(one.second), Not(HasSubstr("hidden")))));
  }
}

}  // namespace
}  // namespace bacos::swift
