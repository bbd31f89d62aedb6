// The files that an agent puts into Swift's folder, and the rules for replacing them.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "agent/protocol/reports.h"
#include "base/error.h"
#include "base/files.h"

namespace bacos::agent {

inline constexpr std::size_t kMaxRingFileBytes = 128 * kMiB;
inline constexpr std::size_t kMaxReadWeightsBytes = 16 * kMiB;

// The caller's fencing number is lower than one seen before.
class Fenced : public Refusal {
 public:
  using Refusal::Refusal;
};

// Throws InputError for a file that the proxy plug-in would ignore.
void check_read_weights(std::string_view bytes, const std::string& source);

// Thread-safe. Every change first raises the fence, durably, and happens before any later call
// can raise it again. A refused call leaves Swift's folder as it was.
class AgentInstaller {
 public:
  // Throws if another agent uses `state_dir`, or if its state is damaged: starting afresh would
  // let a former leader back in.
  AgentInstaller(Path swift_dir, const Path& state_dir);

  std::uint64_t fence() const;
  void raise_fence(std::uint64_t fence);

  // Both return the file's md5, and throw InputError for a faulty file. A ring that is not newer
  // than the present one, or than any installed before, is a Refusal, unless it is the same ring.
  std::string install_ring(const std::string& name, std::string_view bytes, std::uint64_t fence);
  std::string install_read_weights(std::string_view bytes, std::uint64_t fence);

  std::vector<RingReport> rings();
  std::string read_weights_md5() const;

 private:
  struct RingFacts {
    std::string md5;
    std::string fault;
    std::int64_t version = 0;
    std::string content_digest;  // equal for equal rings, however they were compressed
    double replicas = 0;
    int part_power = 0;
    int next_part_power = 0;  // part_power, unless an increase is prepared
  };
  struct InspectedRing {
    std::array<std::int64_t, 4> file_identity{};
    RingFacts facts;
  };
  struct InstalledRing {
    std::int64_t version = 0;
    std::string content_digest;
  };
  struct State {
    std::uint64_t fence = 0;
    std::map<std::string, InstalledRing> rings;
  };

  static RingFacts facts_of(const std::string& name, std::string_view bytes);
  static std::string serialize(const State& state);
  void load_state();

  // These need mutex_.
  void pass_fence(std::uint64_t fence);
  const RingFacts& inspect(const std::string& name);
  void require_newer(const std::string& name, const RingFacts& offered);

  const Path swift_dir_;
  const Path state_file_;
  const FileLock state_lock_;
  mutable std::mutex mutex_;
  State state_;
  bool fence_unsaved_ = false;
  std::map<std::string, InspectedRing> inspected_;
};

}  // namespace bacos::agent
