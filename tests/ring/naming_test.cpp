#include "ring/naming.h"

#include <gtest/gtest.h>

#include "base/error.h"
#include "ring/edit.h"

namespace bacos::ring {
namespace {

TEST(Naming, ReadsEveryPart) {
  EXPECT_EQ(parse_device("r2z3-[0:0::1]:6200R127.0.0.9:6300/sda_rack 4_b"),
            (Device{0, 2, 3, "::1", 6200, "127.0.0.9", 6300, "sda", 0, "rack 4_b"}));
  EXPECT_EQ(parse_device("z1-LocalHost:6200/sdb"),
            (Device{0, 1, 1, "localhost", 6200, "localhost", 6200, "sdb"}));
}

TEST(Naming, RefusesMalformedDevices) {
  for (const char* text :
       {"", "r1-127.0.0.1:6200/sda", "z1-127.0.0.1/sda", "z1-127.0.0.1:6200", "z1-127.0.0.1:0/sda",
        "z1-127.0.0.1:70000/sda", "z1-127.0.0.256:6200/sda", "z1-::1:6200/sda", "z1-[::1:6200/sda",
        "z1-a b:6200/sda", "z1-127.0.0.1:6200/../x", "z99999999999999999999-127.0.0.1:1/a"}) {
    EXPECT_THROW(parse_device(text), InputError) << text;
  }
}

TEST(Naming, SearchesByAnyParts) {
  Builder builder = create_builder(4, 1, 0);
  for (const char* text : {"r1z1-127.0.0.1:6200/sda_fast ssd", "r1z2-127.0.0.10:6200/sda",
                           "r2z1-[::1]:6201/sdb", "r2z1-disks.localhost:6201/sdb"}) {
    add_device(builder, parse_device(text));
  }
  const std::vector<std::pair<const char*, std::vector<DeviceId>>> cases{
      {"d1", {1}},          {"z1", {0, 2, 3}},        {"r2z1", {2, 3}}, {"127.0.0.1", {0}},
      {"/sda", {0, 1}},     {":6201", {2, 3}},        {"_ssd", {0}},    {"[0::1]/sdb", {2}},
      {"R127.0.0.10", {1}}, {"disks.localhost", {3}}, {"d9", {}},       {"z2-127.0.0.1", {}}};
  for (const auto& [search, ids] : cases) {
    EXPECT_EQ(search_devices(builder.devices, search), ids) << search;
  }
  for (const auto& device : builder.devices) {
    EXPECT_EQ(search_devices(builder.devices, device_name(*device)), std::vector{device->id});
  }
  EXPECT_THROW(search_devices(builder.devices, " "), InputError);
  EXPECT_THROW(add_device(builder, parse_device("z7-[0::1]:6201/sdb")), Refusal);
}

}  // namespace
}  // namespace bacos::ring
