// nlohmann/json casts any number to the integer type asked for: 1e30 is undefined behaviour, and
// 2^32 becomes 0. With this header both throw Json::out_of_range. base/json.h includes it.
#pragma once

#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <nlohmann/json.hpp>
#include <utility>

#include "base/json_fwd.h"

namespace bacos {

template <typename Value>
concept JsonInteger =
    std::integral<Value> && !std::same_as<Value, bool> && !std::same_as<Value, char>;

template <JsonInteger Integer>
bool fits_in(const Json& number) {
  if (number.is_number_unsigned())
    return std::in_range<Integer>(number.get_ref<const Json::number_unsigned_t&>());
  if (number.is_number_integer())
    return std::in_range<Integer>(number.get_ref<const Json::number_integer_t&>());
  const double value = number.get_ref<const Json::number_float_t&>();
  return value >= static_cast<double>(std::numeric_limits<Integer>::min()) &&
         value < std::ldexp(1.0, std::numeric_limits<Integer>::digits);
}

}  // namespace bacos

template <bacos::JsonInteger Integer>
struct nlohmann::adl_serializer<Integer> {
  static void to_json(json& document, Integer value) { nlohmann::to_json(document, value); }
  static void from_json(const json& document, Integer& value) {
    constexpr int kNumberOverflow = 406;
    if (document.is_number() && !bacos::fits_in<Integer>(document)) {
      throw json::out_of_range::create(
          kNumberOverflow, "the number " + document.dump() + " is out of range", &document);
    }
    nlohmann::from_json(document, value);
  }
};
