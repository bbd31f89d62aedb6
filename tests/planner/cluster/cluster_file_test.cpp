#include "planner/cluster/cluster_file.h"

#include <fmt/core.h>

#include "base/text.h"
#include "planner/cluster/disk_matching.h"
#include "tests/base/throws.h"

namespace bacos::planner {
namespace {

using testing::ElementsAre;

constexpr const char* kHead = R"(version: 1
rings:
  account: {part_power: 6, replicas: 3, min_part_hours: 24}
  object: {part_power: 8, replicas: 3.25, min_part_hours: 1, port: 6000}
layouts:
  dense:
    account: {disks: [ssd], weight: 100}
    object: {disks: [sdc, sdd], weight: 8000}
servers:
)";

ClusterFile with_servers(const std::string& servers) {
  return parse_cluster_file(kHead + servers, "c.yaml");
}

std::vector<std::string> disks_in(const ClusterFile& file, const char* ring) {
  std::vector<std::string> disks;
  for (const auto& [device, state, line] : file.find_ring(ring)->disks) {
    disks.push_back(fmt::format("{} {}{}", disk_label(device), device.weight,
                                state == DiskState::kActive  ? ""
                                : state == DiskState::kDrain ? " drain"
                                                             : " failed"));
  }
  return disks;
}

TEST(ClusterFile, ALayoutGivesAServerItsDisks) {
  const ClusterFile file = with_servers("  - {address: 127.0.0.1, zone: 7, layout: dense}");
  EXPECT_THAT(disks_in(file, "account"), ElementsAre("127.0.0.1:6202/ssd 100"));
  EXPECT_THAT(disks_in(file, "object"),
              ElementsAre("127.0.0.1:6000/sdc 8000", "127.0.0.1:6000/sdd 8000"));
  const DescribedRing& ring = *file.find_ring("object");
  EXPECT_EQ(ring.replicas, 3.25);
  EXPECT_EQ(ring.disks[0].device,
            (ring::Device{0, 1, 7, "127.0.0.1", 6000, "127.0.0.1", 6000, "sdc", 8000}));
  EXPECT_TRUE(ring.balance_by_speed);
  EXPECT_FALSE(file.find_ring("account")->balance_by_speed);
}

TEST(ClusterFile, TheNearestSettingWins) {
  const ClusterFile file = with_servers(R"(
  - address: "[0:0::1]"
    zone: 1
    layout: dense
    state: drain
    object: {weight: 4_000, port: 6010, port_per_disk: yes}
    disks: {sdd: {state: failed, weight: 5}, ssd: {account: {port: 7000}}}
  - {address: LocalHost, zone: 2, layout: dense, state: failed, disks: {sdc: active, sdd: absent}}
  - {address: 127.0.0.3, zone: 3, layout: dense, object: {disks: [big]}})");
  EXPECT_THAT(disks_in(file, "object"),
              ElementsAre("[::1]:6010/sdc 4000 drain", "[::1]:6011/sdd 5 failed",
                          "localhost:6000/sdc 8000 failed", "127.0.0.3:6000/big 8000"));
  EXPECT_EQ(disks_in(file, "account").front(), "[::1]:7000/ssd 100 drain");
}

TEST(ClusterFile, AnchorsAndMergeKeysWork) {
  const ClusterFile file = with_servers(R"(
  - &first {address: 127.0.0.1, zone: 1, layout: dense}  # a comment
  - {address: 127.0.0.2, <<: [{state: drain, zone: 5}, *first]})");
  const DescribedDisk& disk = file.find_ring("account")->disks.at(1);
  EXPECT_EQ(disk.device.ip, "127.0.0.2");
  EXPECT_EQ(disk.device.zone, 5);
  EXPECT_EQ(disk.state, DiskState::kDrain);
}

TEST(ClusterFile, ReadsTheSameHoweverItWasSaved) {
  const std::string text =
      kHead + std::string("  - {address: 127.0.0.1, zone: 1, layout: dense, meta: caf\xC3\xA9}\n");
  const auto replacing = [&](std::string_view from, std::string_view to) {
    std::string changed = text;
    for (std::size_t at = 0; (at = changed.find(from, at)) != std::string::npos; at += to.size())
      changed.replace(at, from.size(), to);
    return changed;
  };
  const std::string latin = replacing("\xC3\xA9", "\xE9");
  std::string wide = "\xFF\xFE";
  for (const char letter : latin) (wide += letter) += '\0';
  for (const std::string& saved :
       {"\xEF\xBB\xBF" + text, replacing("\n", "\r\n"), replacing("\n", "\r"), latin, wide,
        replacing("\n", " \t\n"), replacing("  ", "\xC2\xA0 "), text + "\t\n\t# end\n...\n---\n",
        text.substr(0, text.size() - 1)}) {
    EXPECT_EQ(parse_cluster_file(saved, "c"), parse_cluster_file(text, "c")) << printable(saved);
  }
}

TEST(ClusterFile, AMistakeGetsItsLineAndCause) {
  const std::string server = "  - {address: 127.0.0.1, zone: 1, layout: dense";
  for (const auto& mistake : std::vector<std::pair<std::string, std::string>>{
           {server + ", stat: drain}",
            "10: a server has the unknown key \"stat\"; did you mean "
            "\"state\"?"},
           {server + ", state: drained}", "10: a state must be active, drain, failed or absent"},
           {server + ", state: }", "10: a state must be one value, but is empty"},
           {server + ", disks: {sdx: failed}}", "10: 127.0.0.1 has no disk \"sdx\""},
           {server + ", weight: 8,000}", "10: a comma stands before 000"},
           {server + ", weight: 8TB}", "10: weight must be a plain number"},
           {server + ", weight: -1}", "10: weight must be a plain number"},
           {server + ", weight: .nan}", "10: weight must be a plain number"},
           {server + ", port: 6000}", "10: account, container and object servers cannot share"},
           {server + ", zone: 2}", "10: zone is given twice"},
           {server + ", object-1: {disks: [a]}}", "10: the ring object-1 is not listed"},
           {server + ", object: {disks: [a b]}}", "10: a comma is missing in \"a b\""},
           {server + ", object: {disks: [/dev/sda]}}", "10: \"/dev/sda\" is not a disk's name"},
           {server + "}\n" + server + "}", "11: 127.0.0.1:6202/ssd is in the ring account twice"},
           {server + "\n" + server + "}", "the bracket on line 10 is not closed"},
           {server + "}\n---\nversion: 1", "12: a second document"},
           {server + "}\n<<<<<<< HEAD\n", "11: a merge conflict"},
           {"\t- {address: 127.0.0.1}", "10: the line is indented with a tab"},
           {"  - {address: 127.0.0.256, zone: 1}", "10: address must be an IP address"},
           {"  - {address: 127.0.0.1, layout: dense}", "10: a server needs the key \"zone\""},
           {"  - {address: 127.0.0.1, zone: 1}", "10: 127.0.0.1 has no disks"},
           {"  - {address: 127.0.0.1, zone: 1, layout: dens}", "10: there is no layout \"dens\""},
           {"  - {address: ::1x, zone: 1}", "c.yaml:10: "},
           {"  - *other", "10: an alias names an anchor that is not defined"},
           {"  - &self [*self]", "10: an alias is used inside its own anchor"},
           {"  - !include more.yaml", "10: the tag !include is not supported"}}) {
    EXPECT_ERROR(with_servers(mistake.first), InputError, mistake.second);
  }
  EXPECT_ERROR(parse_cluster_file("# nothing\n", "c"), InputError, "c:1: the file is empty");
  EXPECT_ERROR(parse_cluster_file("version: 2\nnew: 1", "c"), InputError,
               "c:1: the file has version 2");
  EXPECT_ERROR(parse_cluster_file(",", "c"), InputError, "stray text");
}

TEST(ClusterFile, RefusesWhatIsPastItsLimits) {
  std::string laughs = "x-0: &a0 [a, a, a, a, a, a, a, a]\n";
  for (int level = 1; level < 12; ++level)
    laughs += fmt::format("x-{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}, *a{1}]\n", level, level - 1);
  EXPECT_ERROR(parse_cluster_file(laughs, "c"), InputError, "more than 1000000 values");
  EXPECT_ERROR(parse_cluster_file(std::string(20'000, '['), "c"), InputError, "16 levels deep");
  EXPECT_ERROR(parse_cluster_file("a: " + std::string(1001, 'b'), "c"), InputError, "1000 bytes");
  EXPECT_ERROR(parse_cluster_file(std::string(kMaxClusterFileBytes + 1, ' '), "c"), InputError,
               "larger than 4 MiB");
}

}  // namespace
}  // namespace bacos::planner
