#include "ring/formats/fields.h"

#include <fmt/core.h>

#include <cmath>

#include "base/json.h"
#include "base/text.h"

namespace bacos::ring {

Fields::Fields(const Json& object, std::string owner) : object_(object), owner_(std::move(owner)) {
  if (!object.is_object()) throw InputError(owner_ + " is not a dict");
}

bool Fields::has(const char* key) const {
  const auto found = object_.find(std::string_view(key));
  return found != object_.end() && !found->is_null();
}

const Json& Fields::value(const char* key) const {
  const auto found = object_.find(std::string_view(key));
  if (found == object_.end() || found->is_null()) fail(key, "is missing");
  return *found;
}

std::int64_t Fields::integer(const char* key, std::int64_t min, std::int64_t max,
                             std::optional<std::int64_t> fallback) const {
  if (fallback && !has(key)) return *fallback;
  const Json& found = value(key);
  if (!found.is_number() || std::trunc(found.get<double>()) != found.get<double>()) {
    fail(key, "is not a whole number");
  }
  if (std::abs(found.get<double>()) >= 0x1p62 || found.get<std::int64_t>() < min ||
      found.get<std::int64_t>() > max) {
    fail(key, fmt::format("is {}, not from {} to {}", found.dump(), min, max));
  }
  return found.get<std::int64_t>();
}

double Fields::number(const char* key, std::optional<double> fallback) const {
  if (fallback && !has(key)) return *fallback;
  const Json& found = value(key);
  if (!found.is_number()) fail(key, "is not a number");
  return found.get<double>();
}

std::string Fields::text(const char* key, const std::optional<std::string>& fallback) const {
  if (fallback && !has(key)) return *fallback;
  const Json& found = value(key);
  if (!found.is_string()) fail(key, "is not text");
  return found.get<std::string>();
}

void Fields::fail(const char* key, std::string_view cause) const {
  throw InputError(fmt::format("{}: {} {}", owner_, key, cause));
}

void read_version_fields(const Fields& fields, Ring& ring) {
  ring.version = fields.integer("version", 0, std::int64_t{1} << 61, 0);
  if (fields.has("next_part_power")) {
    ring.next_part_power = static_cast<int>(fields.integer("next_part_power", 0, 32));
  }
}

void reject_foreign_file(std::string_view bytes, std::string_view expected) {
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  const std::string_view start = trim(bytes.substr(0, 256));
  std::string_view found = "its first bytes are of no format that Swift writes";
  if (bytes.empty()) {
    found = "it is empty";
  } else if (start.starts_with('<')) {
    found = "it looks like a web page";
  } else if (start.starts_with('{') && bytes.find("\"component") != std::string_view::npos) {
    found = "it describes a composite ring; name a component's builder or the ring itself";
  } else if (bytes.starts_with("\x1f\x8b")) {
    found = "it is compressed, like a ring";
  } else if (bytes.starts_with("\x80\x02")) {
    found = "it looks like a builder";
  } else if (bytes.starts_with("R1NG")) {
    found = "it was decompressed, and Swift reads only gzip";
  }
  throw InputError(fmt::format("not {}: {}", expected, found));
}

}  // namespace bacos::ring
