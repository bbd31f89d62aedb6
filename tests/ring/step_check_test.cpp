#include <gmock/gmock.h>

#include "ring/edit.h"
#include "ring/step_check.h"

namespace bacos::ring {
namespace {

// Devices 0 and 1 share a server; 2, 3 and 4 have one each. Both partitions are on 0 and 2.
std::string danger_of(const Table& next_table, const std::set<DeviceId>& dead = {},
                      bool may_lose_domains = false) {
  Builder current = create_builder(1, 2, 0);
  int disk = 0;
  for (const char* ip : {"127.0.0.1", "127.0.0.1", "127.0.0.2", "127.0.0.3", "127.0.0.4"}) {
    add_device(current, {.ip = ip, .port = 6200, .device = std::to_string(disk++), .weight = 1});
  }
  current.table = {{0, 0}, {2, 2}};
  current.hours_since_move = {255, 255};
  Builder next = current;
  next.table = next_table;
  return why_unsafe_step(current, next, dead, may_lose_domains).value_or("safe");
}

TEST(StepCheck, RefusesWhatAFaultyPlannerMightOffer) {
  EXPECT_EQ(danger_of({{3, 0}, {2, 4}}), "safe");
  EXPECT_EQ(danger_of({{3, 0}, {4, 2}}), "partition 0 moves twice");
  EXPECT_EQ(danger_of({{0, 0}, {2, 1}}), "partition 1 loses a failure domain");
  EXPECT_EQ(danger_of({{0, 0}, {2, 1}}, {}, true), "safe");
  EXPECT_EQ(danger_of({{3, 0}, {2, 2}}, {3}), "partition 0 moves to a dead or unknown disk");
  EXPECT_EQ(danger_of({{3, 0}, {2, 2}}, {2}),
            "partition 0 moves a live replica while another is dead");
  EXPECT_EQ(danger_of({{0, 0}, {3, 2}}, {2}), "safe");
  EXPECT_NE(danger_of({{2, 0}, {2, 2}}, {}, true), "safe");
}

}  // namespace
}  // namespace bacos::ring
