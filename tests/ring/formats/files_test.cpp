#include "ring/formats/files.h"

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

  std::string digest_on_disk() const { return builder_digest(read_ring_bytes(path)); }

  TemporaryFolder folder;
  Path path = folder.path() / "object-1.builder";
  Builder builder = even_cluster(4, 2, 3, 1, 1);
};

TEST_F(RingFiles, AV2RingStaysV2UnlessAskedOtherwise) {
  save_builder(path, builder, {.format = RingFormat::kV2});
  save_builder(path, builder);
  EXPECT_EQ(ring_format(read_ring_bytes(ring_path_for(path)), ""), RingFormat::kV2);
  save_builder(path, builder, {.format = RingFormat::kV1});
  EXPECT_EQ(format_in_use(path), RingFormat::kV1);
}

TEST_F(RingFiles, PruningKeepsTheNewestSavesAndAllOfSwifts) {
  save_builder(path, builder, {.with_ring = false, .now_s = 100});
  write_file_atomically(folder.path() / "backups/150.object-1.builder", "Swift's");
  for (const int now_s : {200, 300}) save_builder(path, builder, {.now_s = now_s});
  prune_backups(path, 1);
  EXPECT_THAT(backup_names(),
              testing::UnorderedElementsAre("150.object-1.builder", "300.before.object-1.builder",
                                            "300.object-1.builder", "300.before.object-1.ring.gz",
                                            "300.object-1.ring.gz"));
}

TEST_F(RingFiles, SavesBothFilesAndBacksUpOldAndNew) {
  save_builder(path, builder, {.now_s = 100});
  const Builder first = load_builder(path);
  EXPECT_EQ(first.id.size(), 32U);
  EXPECT_EQ(read_ring_bytes(folder.path() / "object-1.ring.gz"), serialize_ring(first));

  builder = first;
  set_weight(builder, 0, 50);
  save_builder(path, builder, {.expected_digest = digest_on_disk(), .now_s = 100});
  EXPECT_EQ(load_builder(path), builder);
  EXPECT_THAT(backup_names(), testing::UnorderedElementsAre(
                                  "100.object-1.builder", "100.object-1.ring.gz",
                                  "100.before.object-1.builder", "100.before.object-1.ring.gz",
                                  "100_2.object-1.builder", "100_2.object-1.ring.gz"));
  EXPECT_EQ(load_builder(folder.path() / "backups/100.before.object-1.builder"), first);
}

TEST_F(RingFiles, AFailedBackupNamesTheRealFolderAndChangesNothing) {
  write_builder(path, builder);
  const std::string before = digest_on_disk();
  std::filesystem::remove_all(folder.path() / "backups");
  std::filesystem::create_directory_symlink("/proc/sys", folder.path() / "backups");
  set_weight(builder, 0, 50);
  EXPECT_THAT([&] { save_builder(path, builder); },
              testing::ThrowsMessage<Error>(testing::StartsWith("/proc/sys: cannot write: ")));
  EXPECT_EQ(digest_on_disk(), before);
}

TEST_F(RingFiles, NeverOverwritesAnEditThatItHasNotSeen) {
  save_builder(path, builder);
  const std::string seen = digest_on_disk();
  Builder edited = load_builder(path);
  set_overload(edited, 0.1);
  write_builder(path, edited);
  EXPECT_THROW(save_builder(path, builder, {.expected_digest = seen}), Refusal);
  EXPECT_THROW(save_builder(path, builder, {.expected_digest = ""}), Refusal);
  EXPECT_EQ(load_builder(path), edited);
}

TEST_F(RingFiles, NoticesAWriterThatTakesNoLock) {
  save_builder(path, builder);
  std::filesystem::last_write_time(path, {});
  const LockedBuilder locked(path);
  set_overload(builder, 0.5);
  write_builder(path, builder);
  EXPECT_THROW(locked.save({}), Refusal);
  EXPECT_EQ(load_builder(path).overload, 0.5);
}

TEST_F(RingFiles, FindsTheCompositeRingThatListsABuilder) {
  builder.id = "ours";
  const std::string bytes = serialize_builder(builder);
  EXPECT_EQ(component_of(path, "not parsed"), "");
  write_file_atomically(folder.path() / "other.json", R"({"components": [{"id": "theirs"}]})");
  write_file_atomically(folder.path() / "notes", R"(ours has no "components")");
  EXPECT_EQ(component_of(path, bytes), "");
  write_file_atomically(folder.path() / "all", R"({"components": [{"id": "x"}, {"id": "ours"}]})");
  EXPECT_EQ(component_of(path, bytes), (folder.path() / "all").string());
}

TEST_F(RingFiles, LeavesTheBuilderAloneIfTheRingCannotBeWritten) {
  write_builder(path, builder);
  EXPECT_THROW(save_builder(path, create_builder(4, 2, 0)), Refusal);
  EXPECT_EQ(load_builder(path), builder);
  EXPECT_THAT(backup_names(), testing::IsEmpty());
}

}  // namespace
}  // namespace bacos::ring
