#include "swift/conf/ring_id.h"

#include <fmt/core.h>

#include <climits>

#include "base/scan.h"

namespace bacos::swift {

std::string RingId::name() const {
  if (kind != Kind::kObject) return kind == Kind::kAccount ? "account" : "container";
  return policy == 0 ? "object" : fmt::format("object-{}", policy);
}

std::string RingId::text() const {
  return kind == Kind::kObject ? fmt::format("policy {}", policy)
                               : fmt::format("the {} ring", name());
}

std::optional<RingId> ring_named(std::string_view name) {
  if (name == "account") return RingId{RingId::Kind::kAccount};
  if (name == "container") return RingId{RingId::Kind::kContainer};
  const RingId ring =
      RingId::of_policy(number_up_to(name.substr(name.find('-') + 1), INT_MAX).value_or(0));
  return ring.name() == name ? std::optional(ring) : std::nullopt;
}

}  // namespace bacos::swift
