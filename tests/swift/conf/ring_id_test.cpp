#include "swift/conf/ring_id.h"

#include <gtest/gtest.h>

namespace bacos::swift {
namespace {

TEST(RingIds, OnlySwiftsOwnSpellingsNameARing) {
  for (const char* name : {"account", "container", "object", "object-1", "object-20"})
    EXPECT_EQ(ring_named(name).value().name(), name);
  for (const char* name : {"", "1", "object-0", "object-01", "object--1", "object-", "account-1"})
    EXPECT_EQ(ring_named(name), std::nullopt) << name;
  EXPECT_EQ(ring_named("object-3").value().policy_index(), 3);
  EXPECT_EQ(ring_named("account").value().policy_index(), std::nullopt);
}

}  // namespace
}  // namespace bacos::swift
