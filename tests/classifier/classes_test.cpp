#include "classifier/classes.h"

#include <gtest/gtest.h>

#include "base/error.h"
#include "base/json.h"
#include "classifier/measurement.h"
#include "classifier/workload.h"

namespace bacos::classifier {
namespace {

using Classes = std::vector<DeviceClass>;

TEST(DeviceClasses, ADeviceMustExceedTheThreshold) {
  const Classes classes = {{"ssd", 1000}, {"hdd", 50}};
  EXPECT_EQ(class_of(classes, 1000.5), "ssd");
  EXPECT_EQ(class_of(classes, 1000), "hdd");
  EXPECT_EQ(class_of(classes, 50), std::nullopt);
}

TEST(DeviceClasses, RefusesMalformedAndAmbiguousOnes) {
  EXPECT_EQ(parse_class(" ssd = 1e3"), (DeviceClass{"ssd", 1000}));
  for (const char* text : {"ssd", "=5", "ssd=", "ssd=-1", "ssd=nan", "ssd=1,000"}) {
    EXPECT_THROW(parse_class(text), InputError) << text;
  }
  EXPECT_THROW(sorted_classes({{"a", 1}, {"a", 2}}), InputError);
  EXPECT_THROW(sorted_classes({{"a", 1}, {"b", 1}}), InputError);
}

TEST(DeviceClasses, GapsSplitThePublishedTestbedInThree) {
  EXPECT_EQ(classes_from_gaps({150, 500, 1000, 139, 160, 151}),
            (Classes{{"slow", 0}, {"medium", 280}, {"fast", 710}}));
  EXPECT_EQ(classes_from_gaps({100, 120, 140}), (Classes{{"standard", 0}}));
}

TEST(DeviceClasses, OnlyTheWidestGapsCount) {
  const Classes classes = classes_from_gaps({1, 10, 16, 160, 1600, 16000});
  EXPECT_EQ(classes.size(), 5U);
  EXPECT_EQ(class_of(classes, 10), class_of(classes, 16));
}

std::vector<bool> believed_twins(const std::vector<double>& figures) {
  std::vector<Measurement> twins;
  twins.reserve(figures.size());
  for (const double iops : figures) twins.push_back({.read_iops = iops, .model = "X"});
  flag_unlike_twins(twins);
  std::vector<bool> believed;
  for (const Measurement& twin : twins) believed.push_back(twin.believable());
  return believed;
}

TEST(Measurements, IdenticalDisksMayNotDifferThreefold) {
  EXPECT_EQ(believed_twins({100, 290}), (std::vector{true, true}));
  EXPECT_EQ(believed_twins({100, 300}), (std::vector{false, false}));
  EXPECT_EQ(believed_twins({100, 30, 110, 900, 105}),
            (std::vector{true, false, true, false, true}));
}

TEST(Measurements, ATwinIsBelievedAgainOnceTheOtherAgrees) {
  std::vector<Measurement> twins = {{.read_iops = 100, .model = "X"},
                                    {.read_iops = 900, .model = "X"}};
  flag_unlike_twins(twins);
  twins[1].read_iops = 110;
  flag_unlike_twins(twins);
  EXPECT_TRUE(twins[0].believable());
}

TEST(Measurements, SurviveBeingStored) {
  const Measurement measured{.read_iops = 100,
                             .write_iops = 300,
                             .source = Source::kSavedFio,
                             .model = "X",
                             .flags = {{Doubt::kPageCache, "too quick"}}};
  EXPECT_DOUBLE_EQ(measured.iops(), 150);
  Json stored = measured;
  EXPECT_EQ(stored.get<Measurement>(), measured);
  stored["version"] = 2;
  EXPECT_THROW(stored.get<Measurement>(), InputError);
  EXPECT_THROW(Json::array().get<Measurement>(), InputError);
}

TEST(Workloads, CountTheRequestsThatCarryNoObject) {
  RequestTotals totals;
  totals.count(Operation::kGet, 200, 0, 5);
  totals.count(Operation::kHead, 200, 0, 3);
  totals.count(Operation::kHead, 404, 0, 2);
  totals.count(Operation::kPut, 201, 0, 3);
  totals.count(Operation::kOtherWrite, 204, 0, 1);
  const TrafficRates rates = rates_of(Json(totals).get<RequestTotals>(), 1);
  EXPECT_DOUBLE_EQ(rates.head_share, 0.3);
  EXPECT_DOUBLE_EQ(rates.miss_share, 0.2);
  EXPECT_DOUBLE_EQ(rates.bodiless_share, 0.25);
}

TEST(Workloads, FollowLittlesLawOverSeveralProxies) {
  TrafficTotals first;
  first.policies[0].count(Operation::kGet, 200, 0.25, 800);
  first.policies[0].bytes = 800 * 4096;
  TrafficTotals second;
  second.policies[1].count(Operation::kPut, 503, 0.25, 200);
  first += Json(second).get<TrafficTotals>();

  const TrafficRates workload = rates_of(first.all_policies(), 10);
  EXPECT_DOUBLE_EQ(workload.clients, 25);
  EXPECT_DOUBLE_EQ(workload.read_share, 0.8);
  EXPECT_DOUBLE_EQ(workload.object_bytes, 4096);
  EXPECT_DOUBLE_EQ(workload.requests_per_second, 100);
  EXPECT_DOUBLE_EQ(workload.response_seconds, 0.25);
  EXPECT_DOUBLE_EQ(workload.error_rate, 0.2);
  EXPECT_EQ(rates_of({}, 0), TrafficRates{});
}

}  // namespace
}  // namespace bacos::classifier
