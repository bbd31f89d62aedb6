#include "base/json.h"

#include <gmock/gmock.h>

namespace bacos {
namespace {

template <typename Integer>
Integer integer_in(std::string_view text) {
  return parse_json(text, "test").get<Integer>();
}

TEST(Json, IntegersAreReadUpToTheEndsOfTheirType) {
  EXPECT_EQ(integer_in<std::uint64_t>("18446744073709551615"), UINT64_MAX);
  EXPECT_EQ(integer_in<std::int64_t>("-9223372036854775808"), INT64_MIN);
  EXPECT_EQ(integer_in<std::uint16_t>("65535"), 65535);
  EXPECT_EQ(integer_in<int>("6.2e3"), 6200);
}

TEST(Json, AnIntegerThatDoesNotFitIsRefused) {
  EXPECT_THROW(integer_in<std::uint64_t>("18446744073709551616"), Json::out_of_range);
  EXPECT_THROW(integer_in<std::uint64_t>("4.4e49"), Json::out_of_range);
  EXPECT_THROW(integer_in<std::uint64_t>("-1"), Json::out_of_range);
  EXPECT_THROW(integer_in<std::int64_t>("9223372036854775808"), Json::out_of_range);
  EXPECT_THROW(integer_in<int>("4294967296"), Json::out_of_range);
  EXPECT_THROW(integer_in<int>("-3e9"), Json::out_of_range);
  EXPECT_THROW(integer_in<std::vector<std::uint16_t>>("[1, 65536]"), Json::out_of_range);
  EXPECT_THROW(integer_in<std::optional<int>>("1e10"), Json::out_of_range);
  EXPECT_THROW(integer_in<int>("\"1\""), Json::type_error);
}

}  // namespace
}  // namespace bacos
