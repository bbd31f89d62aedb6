#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "api/documents/device_documents.h"
#include "api/documents/findings.h"
#include "base/error.h"
#include "base/json.h"

namespace bacos::api {
namespace {

using daemon::AlertKind;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// Twelve servers in three zones. Each has three slow disks and a fast one, all at ease.
class Overview : public testing::Test {
 protected:
  Overview() {
    for (int server = 1; server <= 12; ++server) {
      for (int slot = 0; slot < 4; ++slot) {
        cluster.disks.push_back(
            {.key = {fmt::format("127.0.0.{}", server), fmt::format("sd{:c}", 'a' + slot)},
             .region = 1,
             .zone = (server - 1) % 3 + 1,
             .class_name = slot < 3 ? "slow" : "fast",
             .mounted = true,
             .capacity_bytes = 100,
             .used_bytes = 20,
             .utilisation = 0.12,
             .rings = {{.id = static_cast<ring::DeviceId>(cluster.disks.size()), .port = 6200}}});
      }
    }
    std::ranges::sort(cluster.disks, {}, &daemon::DiskView::key);
  }

  daemon::DiskView& disk(const std::string& name) {
    return *std::ranges::find(cluster.disks, name,
                              [](const auto& each) { return each.key.text(); });
  }
  Summary summary() const { return summarise(cluster, false); }
  std::vector<std::string> listed(const DeviceQuery& query) const {
    std::vector<std::string> names;
    const Json listing = Json::parse(devices_text(cluster, query));
    for (const Json& device : listing["devices"])
      names.push_back(daemon::DiskKey{device["host"], device["device"]}.text());
    return names;
  }

  daemon::Snapshot cluster = {.cycles = 1,
                              .leader_name = "one",
                              .max_fill = 0.85,
                              .max_error_rate = 0.01,
                              .policies = {{}},
                              .telemetry_fresh = true};
};

TEST_F(Overview, AHealthyClusterNeedsNobodyUntilItsFiguresAreOld) {
  EXPECT_EQ(summary().severity, Severity::kOk);
  EXPECT_EQ(summarise(cluster, true).severity, Severity::kCritical);
  EXPECT_EQ(summarise({}, false).headline, "The daemon has not seen the cluster yet.");
}

TEST_F(Overview, NamesTheClassThatIsSaturated) {
  for (daemon::DiskView& each : cluster.disks) {
    if (each.class_name == "slow") each.utilisation = 1;
  }
  EXPECT_EQ(summary().headline,
            "All 36 disks of class slow are saturated, while the others run at about 12% of "
            "their IOPS.");
  EXPECT_EQ(listed({summary().findings.at(0).disk_search}).size(), 36);
}

TEST_F(Overview, TellsAHotSpotFromGeneralSaturation) {
  disk("127.0.0.7/sdb").utilisation = 0.97;
  EXPECT_THAT(summary().headline, testing::StartsWith("Disk 127.0.0.7/sdb is saturated"));
  EXPECT_EQ(summary().findings.at(0).kind, "hot_spot");
}

TEST_F(Overview, PutsFailingRequestsFirstAndGroupsAlertsByPlace) {
  cluster.workload.error_rate = 0.37;
  for (const char* name : {"sda", "sdb", "sdc", "sdd"})
    cluster.alerts.push_back({AlertKind::kDeadDisk, fmt::format("127.0.0.2/{}", name), "gone"});
  cluster.alerts.push_back({AlertKind::kUnreachableNode, "127.0.0.1", "refused"});
  disk("127.0.0.3/sda").used_bytes = 88;
  std::vector<std::string> messages;
  for (const Finding& finding : summary().findings) messages.push_back(finding.message);
  EXPECT_THAT(messages,
              ElementsAre("37% of the clients' requests fail.",
                          "Server 127.0.0.1 does not answer, which puts 4 disks out of reach.",
                          "All 4 disks on 127.0.0.2 are dead.", "Disk 127.0.0.3/sda is 88% full."));
}

TEST_F(Overview, WhateverNeedsTheOperatorIsAFinding) {
  const daemon::Snapshot healthy = cluster;
  const auto headline_and_heal = [&] {
    const Summary found = summary();
    cluster = healthy;
    return found.severity == Severity::kOk ? "all is well" : found.headline;
  };
  cluster.policies[0].nodes_without_ring = 3;
  EXPECT_EQ(headline_and_heal(), "The newest ring of policy 0 is missing on 3 nodes.");
  cluster.policies[0].too_damaged = true;
  EXPECT_THAT(headline_and_heal(), HasSubstr("Too many disks"));
  cluster.policies[0].rollouts = {{.id = 4, .phase = daemon::RolloutPhase::kPaused}};
  EXPECT_EQ(headline_and_heal(), "Rollout 4 is paused.");
  cluster.database_rings = {{.rollouts = {{.id = 5}}, .gate = {{daemon::GateKind::kDeploy}}}};
  EXPECT_EQ(headline_and_heal(), "A step of rollout 5 is ready for you to deploy.");
  disk("127.0.0.3/sdc").state = daemon::DiskState::kSafeToUnplug;
  EXPECT_EQ(headline_and_heal(), "Disk 127.0.0.3/sdc is safe to unplug.");
  for (const char* word : daemon::kWords<AlertKind>) {
    cluster.alerts = {{daemon::meaning_of<AlertKind>(word).value_or(AlertKind{}), "x", "cause"}};
    EXPECT_NE(headline_and_heal(), "all is well") << word;
  }
}

TEST_F(Overview, SearchTakesTheProductsOwnNames) {
  disk("127.0.0.3/sdc").state = daemon::DiskState::kSafeToUnplug;
  disk("127.0.0.5/sda").meta = "Bay 7, WD-123";
  for (const char* search :
       {"safe_to_unplug", "Safe to unplug", "safe", "d10r1z3-127.0.0.3:6200/sdc", "d10",
        "127.0.0.3:6200/sdc", "127.0.0.3  sdc"}) {
    EXPECT_THAT(listed({search}), ElementsAre("127.0.0.3/sdc")) << search;
  }
  EXPECT_THAT(listed({"wd-123"}), ElementsAre("127.0.0.5/sda"));
  EXPECT_EQ(listed({"z2 fast"}).size(), 4);
  for (const char* search : {"r", "[", "z9", "d99999999999999999999"})
    EXPECT_THAT(listed({search}), IsEmpty()) << search;
}

TEST_F(Overview, AnAddressMatchesOnlyItself) {
  EXPECT_EQ(listed({"127.0.0.1"}).size(), 4);
  EXPECT_EQ(listed({"127.0.0.1/sd"}).size(), 4);
  EXPECT_EQ(listed({"127.0.0."}).size(), 48);
  std::erase_if(cluster.disks, [](const auto& each) { return each.key.host == "127.0.0.1"; });
  EXPECT_THAT(listed({"127.0.0.1"}), IsEmpty());
}

TEST_F(Overview, SortsNumbersAsNumbersAndUnknownValuesLast) {
  EXPECT_THAT(listed({.search = "fast", .offset = 1, .count = 2}),
              ElementsAre("127.0.0.2/sdd", "127.0.0.3/sdd"));
  EXPECT_THAT(listed({.offset = 99}), IsEmpty());
  disk("127.0.0.9/sdb").utilisation = 0.5;
  disk("127.0.0.4/sdc").utilisation.reset();
  EXPECT_EQ(listed({.sort = "-load"}).front(), "127.0.0.9/sdb");
  EXPECT_EQ(listed({.sort = "-load"}).back(), "127.0.0.4/sdc");
  EXPECT_EQ(listed({.sort = "load"}).back(), "127.0.0.4/sdc");
  EXPECT_THROW(listed({.sort = "colour"}), InputError);
}

}  // namespace
}  // namespace bacos::api
