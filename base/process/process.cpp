#include "base/process/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "base/error.h"

namespace bacos {
namespace {

constexpr std::size_t kMaxCapturedBytes = 16 * kMiB;

struct Pipe {
  FileDescriptor reader;
  FileDescriptor writer;
};

Pipe open_pipe() {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw Error("cannot open a pipe: " + errno_text());
  ::fcntl(ends[0], F_SETFL, O_NONBLOCK);
  return {FileDescriptor(ends[0]), FileDescriptor(ends[1])};
}

pid_t spawn(const std::vector<std::string>& arguments, int input, const Pipe& output,
            const Pipe& errors) {
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments)
    pointers.push_back(const_cast<char*>(argument.c_str()));
  pointers.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (input < 0) {
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  } else {
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  }
  posix_spawn_file_actions_adddup2(&actions, output.writer.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors.writer.get(), STDERR_FILENO);
  // A listening socket that outlived us in a child would block our restart.
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGTSTP);
  posix_spawnattr_setsigdefault(&attributes, &signals);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  pid_t child = 0;
  const int failure =
      posix_spawnp(&child, pointers[0], &actions, &attributes, pointers.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) {
    errno = failure;
    throw InputError(fmt::format("cannot run {}: {}", arguments[0], errno_text()));
  }
  return child;
}

void capture(const Pipe& pipe, std::string& text) {
  // All that waits, since after the child has ended there is no second read. A pipe holds 16
  // pages, which may be 1 MiB.
  int waiting_bytes = 0;
  ::ioctl(pipe.reader.get(), FIONREAD, &waiting_bytes);
  std::string buffer(static_cast<std::size_t>(waiting_bytes), '\0');
  const ssize_t count = ::read(pipe.reader.get(), buffer.data(), buffer.size());
  if (count > 0 && text.size() < kMaxCapturedBytes) text.append(buffer.data(), count);
}

ProcessResult run_steered(const std::vector<std::string>& arguments,
                          const std::function<Steering()>& steer, int input_descriptor) {
  if (arguments.empty()) throw InputError("the command to run is empty");
  const Pipe output = open_pipe();
  const Pipe errors = open_pipe();
  const pid_t child = spawn(arguments, input_descriptor, output, errors);

  ProcessResult result;
  int status = 0;
  Steering steering = Steering::kRun;
  for (pid_t ended = 0; ended != child;) {
    std::array<pollfd, 2> streams = {
        {{output.reader.get(), POLLIN}, {errors.reader.get(), POLLIN}}};
    ::poll(streams.data(), streams.size(), 20);
    if (const Steering next = result.stopped ? steering : steer(); next != steering) {
      steering = next;
      result.stopped = next == Steering::kStop;
      ::kill(-child, result.stopped ? SIGKILL : next == Steering::kRun ? SIGCONT : SIGTSTP);
    }
    ended = ::waitpid(child, &status, WNOHANG);
    if (ended < 0 && errno != EINTR) throw Error("lost track of " + arguments[0]);
    capture(output, result.output);
    capture(errors, result.errors);
  }
  result.exit_code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  return result;
}

}  // namespace

ProcessResult run_process(const std::vector<std::string>& arguments,
                          std::chrono::milliseconds time_limit,
                          const std::function<bool()>& should_stop, int input_descriptor) {
  const auto deadline = std::chrono::steady_clock::now() + time_limit;
  const auto steer = [&] {
    const bool is_over =
        std::chrono::steady_clock::now() >= deadline || (should_stop && should_stop());
    return is_over ? Steering::kStop : Steering::kRun;
  };
  return run_steered(arguments, steer, input_descriptor);
}

// A guard in the program's group waits on a pipe that only this process can write to, and kills
// the group when that closes. The arguments are never read as a script.
ProcessResult run_tied_process(const std::vector<std::string>& arguments,
                               const std::function<Steering()>& steer) {
  std::vector<std::string> guarded = {"/bin/sh", "-c",
                                      "exec 3<&0 </dev/null; (trap '' TSTP HUP TERM; read -r _ "
                                      "<&3; kill -KILL 0) >/dev/null 2>&1 & "
                                      "exec \"$@\" 3<&-",
                                      "sh"};
  guarded.insert(guarded.end(), arguments.begin(), arguments.end());
  const Pipe lifeline = open_pipe();
  ::fcntl(lifeline.reader.get(), F_SETFL, 0);
  return run_steered(guarded, steer, lifeline.reader.get());
}

}  // namespace bacos
