#include "classifier/hot_names.h"

#include <algorithm>
#include <tuple>

namespace bacos::classifier {
namespace {

constexpr std::size_t kHotNameSets = 2048;
constexpr std::size_t kPlacesPerSet = 8;

}  // namespace

HotNames::HotNames() : places_(kHotNameSets * kPlacesPerSet), names_(places_.size()) {}

void HotNames::add(std::string_view name) {
  const std::size_t hash = std::hash<std::string_view>()(name);
  const std::size_t first = hash % kHotNameSets * kPlacesPerSet;
  std::size_t least = first;
  for (std::size_t place = first; place < first + kPlacesPerSet; ++place) {
    if (places_[place].hash == hash && names_[place].name == name) {
      ++places_[place].at_most;
      return;
    }
    if (places_[place].at_most < places_[least].at_most) least = place;
  }
  names_[least].name = name;
  names_[least].maybe_missed = places_[least].at_most++;
  places_[least].hash = hash;
}

void HotNames::halve() {
  for (Place& place : places_) place.at_most /= 2;
  for (HotName& name : names_) name.maybe_missed /= 2;
}

std::vector<HotName> HotNames::hottest(std::size_t limit) const {
  std::vector<HotName> hot;
  for (std::size_t place = 0; place < places_.size(); ++place) {
    const HotName& entry = names_[place];
    const std::uint64_t count = places_[place].at_most - entry.maybe_missed;
    if (count > entry.maybe_missed) hot.push_back({entry.name, count, entry.maybe_missed});
  }
  std::ranges::sort(hot, [](const HotName& one, const HotName& other) {
    return std::tie(other.count, one.name) < std::tie(one.count, other.name);
  });
  hot.resize(std::min(hot.size(), limit));
  return hot;
}

}  // namespace bacos::classifier
