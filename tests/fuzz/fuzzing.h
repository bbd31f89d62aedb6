// What the libFuzzer targets share.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <map>
#include <string_view>

#include "base/error.h"
#include "base/log.h"

namespace bacos::fuzz {

using Parsers = std::map<char, void (*)(std::string_view)>;

// The first byte picks the parser, which must return or throw InputError.
inline int run_one(const Parsers& parsers, const std::uint8_t* data, std::size_t size) {
  log::set_level(log::Level::kOff);
  const std::string_view input(reinterpret_cast<const char*>(data), size);
  if (input.empty() || !parsers.contains(input.front())) return -1;
  try {
    parsers.at(input.front())(input.substr(1));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}

inline void require(bool holds) {
  if (!holds) std::abort();
}

template <typename Action>
void require_success(const Action& action) noexcept {
  action();
}

}  // namespace bacos::fuzz
