// Which of a cluster's rings is meant.
#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bacos::swift {

struct RingId {
  enum class Kind : std::uint8_t { kAccount, kContainer, kObject };

  Kind kind = Kind::kObject;
  int policy = 0;  // of an object ring

  static RingId of_policy(int index) { return {Kind::kObject, index}; }
  // "account", "container", "object" or "object-N"; the files add ".builder" and ".ring.gz".
  std::string name() const;
  // For messages: "policy 1", or "the container ring".
  std::string text() const;
  bool holds_databases() const { return kind != Kind::kObject; }
  std::optional<int> policy_index() const {
    return kind == Kind::kObject ? std::optional(policy) : std::nullopt;
  }
  auto operator<=>(const RingId&) const = default;
};

// The ring with this name(), if there is one.
std::optional<RingId> ring_named(std::string_view name);

}  // namespace bacos::swift
