#include "daemon/storage/store.h"

#include <SQLiteCpp/Database.h>
#include <sys/fsuid.h>

#include "base/digest.h"
#include "base/text.h"
#include "daemon/storage/stored_state.h"
#include "tests/base/throws.h"

namespace bacos::daemon {
namespace {

class Database : public testing::Test {
 protected:
  State state_with_builder(const std::string& bytes) {
    State state;
    state.rings[{}].builder = BuilderBlob::named(sha256_hex(bytes));
    return state;
  }

  void run_sql(const std::string& sql) {
    SQLite::Database(file_.string(), SQLite::OPEN_READWRITE | SQLite::OPEN_CREATE).exec(sql);
  }

  // Opening must fail, keep these very bytes under another name, and leave room for a new start.
  void expect_set_aside(const std::string& bytes) {
    write_file_atomically(file_, bytes);
    EXPECT_ERROR(Store{file_}, Error, "the database is damaged");
    const Path kept = std::filesystem::directory_iterator(folder_.path())->path();
    EXPECT_THAT(kept.string(), testing::HasSubstr("bacos.db.damaged-"));
    EXPECT_EQ(read_file(kept, kMiB), bytes);
    EXPECT_FALSE(Store(file_).load_state());
    std::filesystem::remove(kept);
  }

  TemporaryFolder folder_;
  Path file_ = folder_.path() / "bacos.db";
};

TEST_F(Database, KeepsOnlyTheBlobsThatTheStateNames) {
  Store store(file_);
  store.save_state(state_with_builder("one"), {{sha256_hex("one"), "one"}});
  store.save_state(state_with_builder("two"), {{sha256_hex("two"), "two"}});
  EXPECT_THAT(Store(file_).blob_ids(), testing::ElementsAre(sha256_hex("two")));
}

TEST_F(Database, UsersTextStaysText) {
  const std::string text = "'); DROP TABLE audit; --";
  Store store(file_);
  store.save_state({.recent_audit = {{.id = 1, .actor = text, .reason = text}}}, {});
  store.save_state({.recent_audit = {{.id = 2}}}, {});
  store.save_measurements({{{text, text}, {classifier::vendor_figure(5), 1}}});
  EXPECT_EQ(store.audit(10, 2).at(0).actor, text);
  EXPECT_EQ(store.measurements().begin()->first.device, text);
}

TEST_F(Database, ADiskKeepsItsNewestMeasurement) {
  Store store(file_);
  const DiskKey disk{"127.0.0.1", "sda"};
  store.save_measurements({{disk, {classifier::vendor_figure(200), 20}}});
  store.save_measurements({{disk, {classifier::vendor_figure(100), 10}}});
  EXPECT_EQ(store.measurements().at(disk).measurement.iops(), 200);
}

TEST_F(Database, OldSamplesAreDropped) {
  Store store(file_);
  for (const double end_s : {10, 20, 30}) store.save_sample({end_s, 10}, end_s - 15);
  ASSERT_EQ(store.samples(10).size(), 2);
  EXPECT_EQ(store.samples(10).front().end_s, 20);
}

TEST_F(Database, ADamagedFileIsSetAsideUnchanged) {
  const std::string builder(20'000, 'b');
  Store(file_).save_state(state_with_builder(builder), {{sha256_hex(builder), builder}});
  std::string bytes = read_file(file_, kMiB);
  expect_set_aside("<html>not a database</html>");
  expect_set_aside(bytes.substr(0, bytes.size() / 2));
  bytes[bytes.rfind("bbbb")] = 'x';
  expect_set_aside(bytes);
}

TEST_F(Database, AWriteProtectedFileServesOnlyForReading) {
  Store(file_).save_sample({10, 10}, 0);
  EXPECT_NO_THROW(Store(file_).require_writable());
  std::filesystem::permissions(folder_.path(), std::filesystem::perms::all);
  std::filesystem::permissions(file_, static_cast<std::filesystem::perms>(0444));
  const int user = setfsuid(61002);  // no mode stops root; for other users this changes nothing
  std::size_t samples = 0;
  EXPECT_NO_THROW(samples = Store(file_).samples(10).size());
  EXPECT_EQ(samples, 1);
  EXPECT_ERROR(Store(file_).require_writable(), Error, "bacos.db: the database is read-only");
  setfsuid(static_cast<uid_t>(user));
}

TEST_F(Database, ANewerFormatIsRefusedAndLeftAlone) {
  { const Store created(file_); }
  run_sql("PRAGMA user_version = 3");
  EXPECT_ERROR(Store{file_}, InputError, "written by a newer bacos");
  EXPECT_TRUE(std::filesystem::exists(file_));
  EXPECT_ERROR(parse_state(R"({"format": 3})", "etcd"), InputError, "written by a newer bacos");
}

// The dump is frozen: every later release must open it whole.
TEST_F(Database, OpensFormatOne) {
  run_sql(read_text_file("tests/daemon/storage/format-1.sql", kMiB));
  const Store store(file_);
  const State state = store.load_state().value();
  const Rollout& rollout = *state.rings.at({}).active_rollout();
  EXPECT_EQ(rollout.kind, RolloutKind::kOrders);
  EXPECT_EQ(rollout.phase, RolloutPhase::kPaused);
  EXPECT_EQ(rollout.steps.at(0).moves, 12);
  EXPECT_EQ(state.fence, 3);
  EXPECT_EQ(state.orders.at(0).expires_s, 1'900'000'000);
  EXPECT_EQ(store.load_blob(rollout.target.id()), "abc");
  EXPECT_EQ(store.measurements().at({"127.0.0.1", "sda"}).measurement.iops(), 150);
  EXPECT_EQ(store.training_rows(0).at(0).weights.at("fast"), 0.75);
  EXPECT_EQ(store.samples(1).at(0).traffic.policies.at(0).reads, 800);
  EXPECT_EQ(store.audit(1, {}).at(0).action, "pause");
  EXPECT_EQ(store.audit(1, {}).at(0).ring, RingId::of_policy(0));
}

TEST(StoredState, FormatOnesPoliciesBecomeRings) {
  const State state = parse_state(R"({"format": 1,
      "policies": [[2, {"past_digests": ["0123456789abcdef"],
                        "timings": {"version": 1, "object_bytes": 9, "steps": []},
                        "rollouts": [{"policy": 2, "steps": [{"verdict": "good"}, {"verdict": ""}]}]}]],
      "orders": [{"kind": "join", "policy": 2}],
      "recent_audit": [{"policy": 2}, {"policy": null}]})",
                                  "etcd");
  const RingId second = RingId::of_policy(2);
  const RingState& ring = state.rings.at(second);
  EXPECT_TRUE(ring.past_digests.contains("0123456789abcdef0123"));
  EXPECT_EQ(ring.step_history.object_bytes, 9);
  EXPECT_EQ(ring.rollouts.at(0).steps.at(0).verdict, Verdict::kGood);
  EXPECT_EQ(ring.rollouts.at(0).steps.at(1).verdict, Verdict::kPending);
  EXPECT_EQ(state.orders.at(0).ring, second);
  EXPECT_EQ(state.recent_audit.at(0).ring, second);
  EXPECT_EQ(state.recent_audit.at(1).ring, std::nullopt);
  EXPECT_TRUE(parse_state(serialize_state(state), "etcd") == state);
}

TEST_F(Database, KeepsTheAccountAndContainerRingsApart) {
  const RingId container{RingId::Kind::kContainer};
  State state{.recent_audit = {{.id = 1, .ring = container}}};
  state.rings[container].paused = true;
  state.rings[{RingId::Kind::kAccount}].paused = false;
  Store(file_).save_state(state, {});
  EXPECT_TRUE(Store(file_).load_state() == state);
  EXPECT_EQ(Store(file_).audit(1, {}).at(0).ring, container);
}

}  // namespace
}  // namespace bacos::daemon
