// How words, blobs and the names of rings are stored.
#pragma once

#include <optional>
#include <string>

#include "base/error.h"
#include "base/json.h"
#include "daemon/state/state.h"

namespace bacos::daemon {

template <Worded Enum>
void to_json(Json& document, Enum value) {
  document = word_for(value);
}

// Unlike the library's macro, this refuses a word that it does not know.
template <Worded Enum>
void from_json(const Json& document, Enum& value) {
  const std::optional<Enum> known = meaning_of<Enum>(document.get<std::string>());
  if (!known) throw InputError("the state holds the unknown name " + document.dump());
  value = *known;
}

template <typename Content>
void to_json(Json& document, const Blob<Content>& blob) {
  document = blob.id();
}

template <typename Content>
void from_json(const Json& document, Blob<Content>& blob) {
  blob = Blob<Content>::named(document.get<BlobId>());
}

}  // namespace bacos::daemon

template <>
struct nlohmann::adl_serializer<bacos::swift::RingId> {
  static void to_json(json& document, const bacos::swift::RingId& ring) { document = ring.name(); }
  // Format 1 knew only object rings, and gave the policy's index.
  static void from_json(const json& document, bacos::swift::RingId& ring) {
    const auto known = document.is_number() ? bacos::swift::RingId::of_policy(document.get<int>())
                                            : bacos::swift::ring_named(document.get<std::string>());
    if (!known) throw bacos::InputError("the state holds the unknown ring " + document.dump());
    ring = *known;
  }
};
