#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <string_view>

#include "base/json_fwd.h"
#include "base/json_integers.h"

// An empty optional is null.
template <typename Value>
struct nlohmann::adl_serializer<std::optional<Value>> {
  static void to_json(json& document, const std::optional<Value>& value) {
    document = value ? json(*value) : json(nullptr);
  }
  static void from_json(const json& document, std::optional<Value>& value) {
    value = document.is_null() ? std::nullopt : std::optional<Value>(document.get<Value>());
  }
};

namespace bacos {

constexpr int kMaxJsonDepth = 32;

// Throws InputError naming `source`, the line and the cause; also past kMaxJsonDepth.
Json parse_json(std::string_view text, std::string_view source);

// Never throws: bytes that are not UTF-8 become U+FFFD. A negative indent gives one line.
std::string dump_json(const Json& document, int indent = -1);

}  // namespace bacos
