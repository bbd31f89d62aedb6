#include "base/text.h"

#include "base/digest.h"
#include "base/json.h"
#include "base/settings.h"
#include "tests/base/throws.h"

namespace bacos {
namespace {

TEST(Text, FormatsQuantities) {
  EXPECT_EQ(format_bytes(1.5e9), "1.5 GB");
  EXPECT_EQ(format_bytes(999'999), "1.0 MB");
  EXPECT_EQ(format_duration(200), "3 min 20 s");
  EXPECT_EQ(format_utc(86400), "1970-01-02T00:00:00Z");
  EXPECT_EQ(printable("a\n\x1b"), "a\\x0a\\x1b");
}

TEST(Digest, MatchesKnownValues) {
  EXPECT_EQ(md5_hex("abc"), "900150983cd24fb0d6963f7d28e17f72");
  EXPECT_EQ(to_base64("ab"), "YWI=");
  for (const std::string text : {"", "a", "ab", "abc"})
    EXPECT_EQ(from_base64(to_base64(text)), text);
  EXPECT_TRUE(secrets_match("token", "token"));
  EXPECT_FALSE(secrets_match("toke", "token"));
}

TEST(Json, RefusesDepthAndQuotesNoContent) {
  EXPECT_ERROR(parse_json(std::string(100'000, '['), "a.json"), InputError,
               "a.json: JSON nests deeper");
  EXPECT_EQ(parse_json("\"\\\"" + std::string(100, '[') + "\"", "a.json").get<std::string>().size(),
            101);
  EXPECT_THAT([] { parse_json("{\n\"hunter2", "a.json"); },
              testing::ThrowsMessage<InputError>(testing::AllOf(
                  testing::HasSubstr("line 2"), testing::Not(testing::HasSubstr("hunter2")))));
}

TEST(Settings, ReadsValuesAndResolvesPaths) {
  const Settings root = Settings::parse(
      "\xEF\xBB\xBF[a]\r\nn = \"0,25\"\r\np = \"x/y\"\r\nl = \"one\"", "/etc/b.toml");
  EXPECT_EQ(root.table("a").number("n", 0, 0, 1), 0.25);
  EXPECT_EQ(root.table("a").path("p"), "/etc/x/y");
  EXPECT_THAT(root.table("a").texts("l"), testing::ElementsAre("one"));
  EXPECT_EQ(root.table("absent").integer("k", 7, 0, 1), 7);
  EXPECT_NO_THROW(root.reject_unknown_keys());
}

TEST(Settings, AKeyInTheWrongTableIsPointedHome) {
  const Settings root = Settings::parse("[a]\nalpha = 1", "b.toml");
  root.table("a").flag("mode", false);
  root.table("b").flag("alpha", false);
  EXPECT_ERROR(root.reject_unknown_keys(), InputError,
               "b.toml: line 2: a.alpha is not a setting; the nearest is b.alpha");
}

}  // namespace
}  // namespace bacos
