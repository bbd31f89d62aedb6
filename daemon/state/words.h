// The daemon's enumerations, and the words for them that are stored and published.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bacos::daemon {

// Who puts a new ring on the nodes: bacos, the operator's own tool, or nobody, since none is made.
enum class Deployment : std::uint8_t { kManaged, kGit, kObserve };

enum class RolloutKind : std::uint8_t {
  kBalance,   // an approved proposal
  kOrders,    // disks that join or leave
  kEvacuate,  // the same, with a dead disk among them
  kRollback,
};

enum class RolloutPhase : std::uint8_t { kRunning, kPaused, kDone, kCancelled, kUndone };

// From the mildest to the most urgent.
enum class OrderKind : std::uint8_t { kJoin, kDrain, kEvacuate };

// What a step did to clients.
enum class Verdict : std::uint8_t { kPending, kGood, kHarmful, kNotJudged };

// What keeps the next step from starting. Two pairs share a word, since programs know only those.
enum class GateKind : std::uint8_t {
  kPaused,
  kNodes,
  kRings,
  kDisks,
  kArrival,    // the last step's data is still on its way
  kDeparture,  // the next step's partitions are not known to be whole; "arrival"
  kMeasuring,
  kTelemetry,
  kErrors,
  kResponseTime,
  kHours,
  kMinPartHours,
  kFillLimit,       // every move left would overfill a disk; "fill"
  kFailureDomains,  // every move left would lose a failure domain; "fill"
  kDeploy,          // the operator's own tool has yet to deploy the step
};

// Why a partition waits alone.
enum class Hold : std::uint8_t {
  kNone,         // it does not: its data is on its way, or it has not been probed
  kDisputed,     // its primaries differ
  kUnreachable,  // one of its disks cannot be asked
};

enum class DiskState : std::uint8_t { kActive, kJoining, kDraining, kEvacuating, kSafeToUnplug };

enum class AlertKind : std::uint8_t {
  kDeadDisk,
  kUnreachableNode,
  kSlowDisk,
  kStalledRollout,
  kLeaseLate,
  kOrderBlocked,
  kAddHardware,
  kDoubtfulMeasurement,
  kBuilder,
  kTelemetry,
  kCycleFailed,
  kRingConflict,
  kDrift,
  kEvacuationLimit,
  kMover,
};

// In the order of the values. They are stored and published, so none may change.
template <typename Enum>
inline constexpr std::array<const char*, 0> kWords = {};
template <>
inline constexpr std::array kWords<Deployment> = {"managed", "git", "observe"};
template <>
inline constexpr std::array kWords<RolloutKind> = {"balance", "orders", "evacuate", "rollback"};
template <>
inline constexpr std::array kWords<RolloutPhase> = {"running", "paused", "done", "cancelled",
                                                    "undone"};
template <>
inline constexpr std::array kWords<OrderKind> = {"join", "drain", "evacuate"};
template <>
inline constexpr std::array kWords<Verdict> = {"", "good", "harmful", "not_judged"};
template <>
inline constexpr std::array kWords<GateKind> = {
    "paused",  "nodes",          "rings",     "disks",  "arrival",
    "arrival", "measuring",      "telemetry", "errors", "response_time",
    "hours",   "min_part_hours", "fill",      "fill",   "deploy"};
template <>
inline constexpr std::array kWords<Hold> = {"moving", "disputed", "unreachable"};
template <>
inline constexpr std::array kWords<DiskState> = {"active", "joining", "draining", "evacuating",
                                                 "safe_to_unplug"};
template <>
inline constexpr std::array kWords<AlertKind> = {
    "dead_disk",  "unreachable_node", "slow_disk",    "stalled_rollout",
    "lease_late", "order_blocked",    "add_hardware", "doubtful_measurement",
    "builder",    "telemetry",        "cycle_failed", "ring_conflict",
    "drift",      "evacuation_limit", "mover"};

template <typename Enum>
concept Worded = (!kWords<Enum>.empty());

template <Worded Enum>
std::string word_for(Enum value) {
  return kWords<Enum>.at(static_cast<std::size_t>(value));
}

// The first value with this word.
template <Worded Enum>
std::optional<Enum> meaning_of(std::string_view word) {
  const auto found = std::ranges::find(kWords<Enum>, word);
  if (found == kWords<Enum>.end()) return std::nullopt;
  return static_cast<Enum>(found - kWords<Enum>.begin());
}

struct Gate {
  GateKind kind = GateKind::kPaused;
  std::string reason;
};

}  // namespace bacos::daemon
