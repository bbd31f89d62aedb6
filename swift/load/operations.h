// What a client of the load generator does to an object, and the HTTP requests that it takes.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "swift/load/objects.h"

namespace bacos::swift {

struct Operation {
  enum class Kind : std::uint8_t { kRead, kHead, kMissing, kWrite, kOverwrite, kDelete };
  Kind kind = Kind::kRead;
  LoadObject object;

  [[nodiscard]] bool changes_data() const { return kind >= Kind::kWrite; }
  // As in reports: "get", "head", "missing", "put", "overwrite" or "delete". A large object's
  // begin with "large_".
  [[nodiscard]] std::string kind_name() const;
};

struct ObjectRequest {
  std::string_view method;
  std::string target;  // below the container, and encoded
  // The body is `manifest`, or else this range of the object's content.
  std::string manifest;
  std::uint64_t content_offset = 0;
  std::uint64_t content_bytes = 0;
};

// One, but for a change to a large object: then one for each segment and one for the manifest.
[[nodiscard]] std::uint64_t request_count(const Operation& operation);
// They are to be sent in order, so that no manifest ever names a segment that is not there.
[[nodiscard]] ObjectRequest request_of(const Operation& operation, std::uint64_t index,
                                       std::string_view container);

}  // namespace bacos::swift
