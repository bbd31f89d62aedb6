#include <sys/fsuid.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "base/error.h"
#include "base/files.h"
#include "base/process/process.h"
#include "tests/base/throws.h"

namespace bacos {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

TEST(Files, ReplacingKeepsTheModeAndFollowsALink) {
  const TemporaryFolder folder;
  write_file_atomically(folder.path() / "real", "old", 0600);
  fs::create_symlink("real", folder.path() / "link");
  write_file_atomically(folder.path() / "link", "new");
  EXPECT_EQ(read_file(folder.path() / "real", 3), "new");
  EXPECT_EQ(fs::status(folder.path() / "real").permissions(),
            fs::perms::owner_read | fs::perms::owner_write);
}

TEST(Files, AFailedWriteLeavesTheOldFileAndNothingElse) {
  const TemporaryFolder folder;
  write_file_atomically(folder.path() / "file", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{10, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  EXPECT_THROW(write_file_atomically(folder.path() / "file", std::string(100, 'x')), Error);
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_EQ(read_file(folder.path() / "file", 100), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
}

TEST(Files, AReplacementNeverShutsOutThoseWhoReadTheFile) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can make another user's file";
  constexpr uid_t kSwift = 61001;
  constexpr uid_t kWriter = 61002;
  const TemporaryFolder folder;
  fs::permissions(folder.path(), fs::perms::all);
  const Path ring = folder.path() / "ring";
  const auto content_after_replacing = [&](gid_t group, unsigned mode) {
    fs::remove(ring);
    write_file_atomically(ring, "old", mode);
    EXPECT_EQ(chown(ring.c_str(), kSwift, group), 0);
    setfsuid(kWriter);
    try {
      write_file_atomically(ring, "new");
    } catch (const Error& error) {
      EXPECT_THAT(error.what(), testing::HasSubstr("shut out"));
    }
    setfsuid(0);
    return read_file(ring, 3);
  };
  EXPECT_EQ(content_after_replacing(getegid(), 0600), "old");
  EXPECT_EQ(content_after_replacing(kSwift, 0640), "old");
  EXPECT_EQ(content_after_replacing(getegid(), 0640), "new");
  EXPECT_EQ(content_after_replacing(kSwift, 0644), "new");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
}

TEST(Files, ReadingIsBounded) {
  EXPECT_ERROR(read_file("/dev/zero", 1000), InputError, "/dev/zero: longer than the limit");
  EXPECT_ERROR(read_file("/", 1000), InputError, "Is a directory");
}

TEST(Files, ALockExcludesASecondHolder) {
  const TemporaryFolder folder;
  {
    const FileLock first(folder.path() / "lock", 0ms);
    EXPECT_THROW(FileLock(folder.path() / "lock", 20ms), Refusal);
  }
  EXPECT_NO_THROW(FileLock(folder.path() / "lock", 0ms));
}

TEST(Process, ArgumentsMeetNoShell) {
  const ProcessResult result = run_process({"echo", "$HOME; `id` *"}, 10s);
  EXPECT_TRUE(result.succeeded());
  EXPECT_EQ(result.output, "$HOME; `id` *\n");
}

TEST(Process, KeepsAllThatALargePipeHolds) {
  const char* script =
      "import fcntl, os; fcntl.fcntl(1, fcntl.F_SETPIPE_SZ, 2**20); os.write(1, bytes(2**20)); "
      "os._exit(0)";
  // While the caller is busy, the child fills the pipe and ends.
  const auto busy = [] { return usleep(100'000) != 0; };
  EXPECT_EQ(run_process({"/usr/bin/python3", "-Sc", script}, 30s, busy).output.size(), kMiB);
}

TEST(Process, ReportsFailuresAndEndsAtTheLimit) {
  EXPECT_EQ(run_process({"false"}, 10s).exit_code, 1);
  EXPECT_EQ(run_process({"head", "-c", "300000", "/dev/zero"}, 10s).output.size(), 300000);
  EXPECT_TRUE(run_process({"sleep", "60"}, 30ms).stopped);
  EXPECT_ERROR(run_process({"no-such-program"}, 1s), InputError, "cannot run no-such-program");
}

}  // namespace
}  // namespace bacos
