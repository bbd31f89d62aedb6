#include "swift/load/operations.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/json.h"
#include "net/http_client.h"

namespace bacos::swift {
namespace {

std::string segment_name(const LoadObject& object, std::uint64_t index) {
  return fmt::format("{}/{:04}", object.name, index);
}

std::uint64_t segment_size_bytes(const LoadObject& object, std::uint64_t index) {
  return std::min(object.segment_bytes, object.size_bytes - index * object.segment_bytes);
}

std::string manifest_of(const LoadObject& object, std::string_view container) {
  Json segments = Json::array();
  for (std::uint64_t index = 0; index < object.segments(); ++index) {
    segments.push_back({{"path", fmt::format("/{}/{}", container, segment_name(object, index))},
                        {"size_bytes", segment_size_bytes(object, index)}});
  }
  return dump_json(segments);
}

}  // namespace

std::string Operation::kind_name() const {
  static constexpr std::array kNames{"get", "head", "missing", "put", "overwrite", "delete"};
  return std::string(object.segments() > 0 ? "large_" : "") +
         kNames.at(static_cast<std::size_t>(kind));
}

std::uint64_t request_count(const Operation& operation) {
  return 1 + (operation.changes_data() ? operation.object.segments() : 0);
}

ObjectRequest request_of(const Operation& operation, std::uint64_t index,
                         std::string_view container) {
  const LoadObject& object = operation.object;
  const auto encoded = [](const std::string& name) { return net::url_encode(name, true); };
  if (!operation.changes_data()) {
    return {operation.kind == Operation::Kind::kHead ? "HEAD" : "GET", encoded(object.name)};
  }
  if (operation.kind == Operation::Kind::kDelete) {
    return {"DELETE", encoded(index == 0 ? object.name : segment_name(object, index - 1))};
  }
  if (object.segments() == 0) {
    return {.method = "PUT", .target = encoded(object.name), .content_bytes = object.size_bytes};
  }
  if (index == object.segments()) {
    return {"PUT", encoded(object.name) + "?multipart-manifest=put",
            manifest_of(object, container)};
  }
  return {.method = "PUT",
          .target = encoded(segment_name(object, index)),
          .content_offset = index * object.segment_bytes,
          .content_bytes = segment_size_bytes(object, index)};
}

}  // namespace bacos::swift
