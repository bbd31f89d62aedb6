// Internal to ring/.
#pragma once

#include <cstdint>
#include <span>
#include <utility>

namespace bacos::ring {

// SplitMix64. The standard library's distributions differ between its versions, and a seed must
// give the same ring everywhere.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  // From 0 to bound - 1, for a bound up to 2^32.
  std::uint32_t below(std::uint64_t bound) {
    std::uint64_t bits = state_ += 0x9E3779B97F4A7C15;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
    return static_cast<std::uint32_t>((bits >> 32) * bound >> 32);
  }

  template <typename Item>
  void shuffle(std::span<Item> items) {
    for (std::size_t left = items.size(); left > 1; --left) {
      std::swap(items[left - 1], items[below(left)]);
    }
  }

 private:
  std::uint64_t state_;
};

}  // namespace bacos::ring
