// Whole numbers in byte strings. Internal to ring/.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bacos::ring {

// At most eight bytes.
inline std::uint64_t from_big_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8 | static_cast<std::uint8_t>(byte);
  return value;
}

inline std::uint64_t from_little_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (std::size_t at = bytes.size(); at > 0; --at) {
    value = value << 8 | static_cast<std::uint8_t>(bytes[at - 1]);
  }
  return value;
}

inline std::string to_little_endian(std::uint64_t value, std::size_t width) {
  std::string bytes(width, '\0');
  for (std::size_t at = 0; at < width; ++at) bytes[at] = static_cast<char>(value >> (8 * at));
  return bytes;
}

inline std::string to_big_endian(std::uint64_t value, std::size_t width) {
  const std::string reversed = to_little_endian(value, width);
  return {reversed.rbegin(), reversed.rend()};
}

}  // namespace bacos::ring
