// Finds the most frequent names of an endless stream in fixed memory.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace bacos::classifier {

struct HotName {
  std::string name;
  std::uint64_t count = 0;         // at least so many,
  std::uint64_t maybe_missed = 0;  // and at most so many more

  bool operator==(const HotName&) const = default;
};

// Each name may stand in one of a few places, chosen by its hash. A newcomer takes the place with
// the least count, and inherits that count as its doubt (the Space-Saving algorithm, per set).
class HotNames {
 public:
  HotNames();

  void add(std::string_view name);
  // Lets the past fade.
  void halve();

  // Most frequent first. Names that may be no more frequent than the forgotten ones are left out.
  std::vector<HotName> hottest(std::size_t limit) const;

 private:
  struct Place {
    std::size_t hash = 0;
    std::uint64_t at_most = 0;
  };

  // Apart, so that a look-up touches little memory.
  std::vector<Place> places_;
  std::vector<HotName> names_;
};

}  // namespace bacos::classifier
