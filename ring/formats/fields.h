// Typed access to the dicts in Swift's files, and what their readers share. Internal to ring/.
// Errors are InputErrors that leave it to naming_file() to name the file.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/error.h"
#include "base/json_fwd.h"
#include "ring/ring.h"

namespace bacos::ring {

// The most JSON or text that a file may hold beside its table.
inline constexpr std::size_t kMaxMetadataBytes = std::size_t{32} << 20;
inline constexpr std::size_t kMaxMetadataValues = 1'500'000;

// A view of a JSON object, which must outlive it. A null counts as absent, and a key without a
// fallback is required.
class Fields {
 public:
  // `owner` starts each message: "device 3".
  Fields(const Json& object, std::string owner);

  bool has(const char* key) const;
  const Json& value(const char* key) const;
  std::int64_t integer(const char* key, std::int64_t min, std::int64_t max,
                       std::optional<std::int64_t> fallback = {}) const;
  double number(const char* key, std::optional<double> fallback = {}) const;
  std::string text(const char* key, const std::optional<std::string>& fallback = {}) const;
  [[noreturn]] void fail(const char* key, std::string_view cause) const;

 private:
  const Json& object_;
  std::string owner_;
};

// `version` and `next_part_power`, which builders and rings share.
void read_version_fields(const Fields& fields, Ring& ring);

// Says what the bytes are instead of `expected`, such as "a builder".
[[noreturn]] void reject_foreign_file(std::string_view bytes, std::string_view expected);

template <typename Action>
auto naming_file(std::string_view name, const Action& action) {
  try {
    return action();
  } catch (const InputError& error) {
    throw InputError(std::string(name) + ": " + error.what());
  }
}

}  // namespace bacos::ring
