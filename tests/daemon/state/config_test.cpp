#include "daemon/state/config.h"

#include <regex>

#include "base/text.h"
#include "tests/base/throws.h"

namespace bacos::daemon {
namespace {

class Configuration : public testing::Test {
 protected:
  Configuration() {
    write("swift.conf", "[swift-hash]\nswift_hash_path_suffix = s\n");
    write("object.builder", "");
  }

  void write(const std::string& name, const std::string& text) {
    write_file_atomically(folder_.path() / name, text);
  }

  Config load_whole(const std::string& text) {
    write("bacos.toml", text);
    return load_config(folder_.path() / "bacos.toml");
  }

  Config load(const std::string& text) {
    return load_whole(text + "\n[cluster]\nswift_dir = \".\"");
  }

  TemporaryFolder folder_;
};

TEST_F(Configuration, DefaultsAreTheSafeChoices) {
  const Config config = load("");
  EXPECT_FALSE(config.balance.automatic);
  EXPECT_FALSE(config.balance.limits.allow_dispersion_loss);
  EXPECT_FALSE(config.staging);
  EXPECT_EQ(config.balance.limits.max_fill, 0.85);
  EXPECT_EQ(config.api.address, "127.0.0.1");
  EXPECT_EQ(config.policy(0).builder, folder_.path() / "object.builder");
}

TEST_F(Configuration, EveryKeyOfTheExampleIsValid) {
  std::string text = read_text_file("config/bacos.toml", kMiB);
  text = std::regex_replace(text, std::regex(R"(\n# (\[[\[a-z.]+\]|(?!endpoints)\w+ = ))"), "\n$1");
  text = std::regex_replace(text, std::regex("_dir = \"/etc/swift\""), "_dir = \".\"");
  write("admin.token", "secret\n");
  write("agent.token", "other\n");
  const Config config = load_whole(text);
  EXPECT_EQ(config.api.tokens.at(0).token, "secret");
  EXPECT_EQ(config.classify.classes.at(1).name, "ssd");
  EXPECT_EQ(config.balance.lasting_seconds, BalanceConfig().lasting_seconds);
  EXPECT_EQ(config.rollout.publish_command.front(), "rsync");
}

TEST_F(Configuration, MistakesAreNamedWithTheirLine) {
  const std::vector<std::pair<std::string, std::string>> mistakes = {
      {"[rollout]\nalpah = 0.5",
       "line 2: rollout.alpah is not a setting; the nearest is rollout.alpha"},
      {"[rolout]", "the nearest is rollout"},
      {"[rollout]\nalpha = 2", "line 2: rollout.alpha must be a number from 0.001 to 1"},
      {"[rollout]\nallowed_hours = \"night\"", "\"night\" is not a span of hours"},
      {"[rollout]\npublish_command = \"rsync a b\"", "must be a list of arguments"},
      {"[balance]\nmode = \"yes\"", "choose one of propose, auto"},
      {"[api]\nlisten = \"::1:80\"", "must be an address and a port"},
      {"[[api.tokens]]\nname = \"a\"", "or token_file is needed"},
      {"[agents]\nenabled = false", "publish_command is needed"},
      {"version = 2", "a newer bacos"},
      {"name = ", "line 1, column"}};
  for (const auto& mistake : mistakes)
    EXPECT_ERROR(load(mistake.first), InputError, mistake.second);
}

TEST_F(Configuration, DatabaseRingsAreHeldUnlessAnOlderConfigurationMightMishandleThem) {
  write("container.builder", "");
  const std::string by_command = "[rollout]\npublish_command = [\"true\"]\n";
  const auto held = [&](const std::string& before, const std::string& keys) {
    return load_whole(before + "[cluster]\nswift_dir = \".\"\n" + keys).database_rings.size();
  };
  EXPECT_EQ(held("", ""), 1);
  EXPECT_EQ(held("", "databases = false"), 0);
  EXPECT_EQ(held("", "policies = [0]"), 0);
  EXPECT_EQ(held(by_command, ""), 0);
  EXPECT_EQ(held(by_command, "databases = true"), 1);
  EXPECT_EQ(held(by_command, "mode = \"managed\""), 1);
}

TEST_F(Configuration, AnObserverHasAllThatWritesSwitchedOff) {
  const std::string eager = "[balance]\nmode = \"auto\"\n[rollout]\nevacuate_after_seconds = 9\n";
  const Config config = load_whole(eager + "[cluster]\nswift_dir = \".\"\nmode = \"observe\"");
  for (const Config& running : {config, reloaded(config, load(eager))}) {
    EXPECT_FALSE(running.agents.enabled || running.balance.automatic ||
                 running.classify.automatic || running.balance.limits.read_steering);
    EXPECT_EQ(running.rollout.evacuate_after_seconds, 0);
  }
  EXPECT_ERROR(load_whole("[cluster]\nmode = \"git\"\n[rollout]\npublish_command = [\"true\"]"),
               InputError, "cannot be used in git mode");
}

TEST_F(Configuration, AllowedHoursMayCrossMidnight) {
  const AllowedHours hours =
      load("[rollout]\nallowed_hours = [\"22:00-04:00\"]").rollout.allowed_hours;
  EXPECT_TRUE(hours.contains(23 * 3600));
  EXPECT_TRUE(hours.contains(86400 + 4 * 3600 - 1));
  EXPECT_FALSE(hours.contains(86400 + 4 * 3600));
  EXPECT_EQ(hours.share(), 0.25);
}

}  // namespace
}  // namespace bacos::daemon
