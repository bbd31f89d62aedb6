#include "ring/files.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/error.h"
#include "base/files.h"
#include "tests/ring/clusters.h"

namespace bacos::ring {
namespace {

class RingFiles : public testing::Test {
 protected:
  std::vector<std::string> backup_names() const {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(folder.path() / "backups")) {
      names.push_back(entry.path().filename());
    }
    return names;
  }

  TemporaryFolder folder;
  Path path = folder.path() / "object-1.builder";
  Builder builder = even_cluster(4, 2, 3, 1, 1);
};

TEST_F(RingFiles, SavesBothFilesAndBacksUpOldAndNew) {
  const Saved first = save_builder(path, builder, {.now_s = 100});
  const BuilderSnapshot snapshot = load_builder_snapshot(path);
  EXPECT_EQ(snapshot.digest, first.digest);
  EXPECT_EQ(snapshot.builder.id.size(), 32U);
  EXPECT_EQ(read_ring_bytes(folder.path() / "object-1.ring.gz"), first.ring_bytes);

  builder = snapshot.builder;
  set_weight(builder, 0, 50);
  save_builder(path, builder, {.expected_digest = first.digest, .now_s = 100});
  EXPECT_EQ(load_builder(path), builder);
  EXPECT_THAT(backup_names(), testing::UnorderedElementsAre(
                                  "100.object-1.builder", "100.object-1.ring.gz",
                                  "100.before.object-1.builder", "100.before.object-1.ring.gz",
                                  "100_2.object-1.builder", "100_2.object-1.ring.gz"));
  EXPECT_EQ(load_builder(folder.path() / "backups/100.before.object-1.builder"), snapshot.builder);
}

TEST_F(RingFiles, NeverOverwritesAnEditThatItHasNotSeen) {
  const Saved first = save_builder(path, builder);
  Builder edited = load_builder(path);
  set_overload(edited, 0.1);
  write_builder(path, edited);
  EXPECT_THROW(save_builder(path, builder, {.expected_digest = first.digest}), Refusal);
  EXPECT_THROW(save_builder(path, builder, {.expected_digest = ""}), Refusal);
  EXPECT_EQ(load_builder(path), edited);
}

TEST_F(RingFiles, NoticesAWriterThatTakesNoLock) {
  save_builder(path, builder);
  std::filesystem::last_write_time(path, {});
  const auto edit_meanwhile = [&](Builder&) {
    set_overload(builder, 0.5);
    write_builder(path, builder);
    return true;
  };
  EXPECT_THROW(update_builder(path, {}, edit_meanwhile), Refusal);
  EXPECT_EQ(load_builder(path).overload, 0.5);
}

TEST_F(RingFiles, LeavesTheBuilderAloneIfTheRingCannotBeWritten) {
  write_builder(path, builder);
  EXPECT_THROW(save_builder(path, create_builder(4, 2, 0)), Refusal);
  EXPECT_EQ(load_builder(path), builder);
  EXPECT_THAT(backup_names(), testing::IsEmpty());
}

}  // namespace
}  // namespace bacos::ring
