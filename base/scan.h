// Cutting up lines without copying them, for the parsers that see every request.
#pragma once

#include <charconv>
#include <optional>
#include <string_view>

namespace bacos {

// Removes and returns the text before the first `separator`, or all of it.
inline std::string_view take_until(std::string_view& text, char separator) {
  const std::size_t end = text.find(separator);
  const std::string_view taken = text.substr(0, end);
  text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
  return taken;
}

// None unless all of `text` is a number from 0 to `highest`.
template <typename Number>
std::optional<Number> number_up_to(std::string_view text, Number highest) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return value >= 0 && value <= highest ? std::optional(value) : std::nullopt;
}

}  // namespace bacos
