#include "swift/load/mix.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "base/error.h"
#include "base/text.h"
#include "swift/load/objects.h"

namespace bacos::swift {

Rota::Rota(std::vector<double> weights) : weights_(std::move(weights)), owed_(weights_.size()) {}

std::size_t Rota::next() {
  std::ranges::transform(owed_, weights_, owed_.begin(), std::plus());
  const auto most = std::ranges::max_element(owed_);
  *most -= std::reduce(weights_.begin(), weights_.end());
  return static_cast<std::size_t>(most - owed_.begin());
}

Popularity::Popularity(std::size_t count, double zipf_exponent, std::uint64_t seed)
    : random_(seed) {
  if (zipf_exponent == 0) {
    deck_.resize(count);
    std::iota(deck_.begin(), deck_.end(), 0);
    return;
  }
  std::vector<double> weights;
  weights.reserve(count);
  for (std::size_t rank = 1; rank <= count; ++rank) {
    weights.push_back(std::pow(static_cast<double>(rank), -zipf_exponent));
  }
  zipf_ = {weights.begin(), weights.end()};
}

std::size_t Popularity::next() {
  if (deck_.empty()) return zipf_(random_);
  if (dealt_ % deck_.size() == 0) std::shuffle(deck_.begin(), deck_.end(), random_);
  return deck_[dealt_++ % deck_.size()];
}

// With the seed as it is, the gap before a request would tell which object it asks for.
Arrivals::Arrivals(double per_second, std::uint64_t seed) : gap_s_(per_second), random_(~seed) {}

double Arrivals::next_s() {
  return last_s_ += gap_s_(random_);
}

std::uint64_t parse_size_bytes(std::string_view text) {
  static const std::map<std::string, double> kUnits{
      {"", 1},     {"b", 1},        {"kb", 1e3},     {"mb", 1e6},
      {"gb", 1e9}, {"kib", 0x1p10}, {"mib", 0x1p20}, {"gib", 0x1p30}};
  text = trim(text);
  const std::size_t digits = std::min(text.size(), text.find_first_not_of("0123456789."));
  const std::optional<double> number = parse_number(text.substr(0, digits));
  const auto unit = kUnits.find(to_lower(trim(text.substr(digits))));
  if (!number || unit == kUnits.end()) {
    throw InputError(
        fmt::format("'{}' is not a size: write bytes, or a number with kB, MB, GB, KiB, MiB or GiB",
                    printable(text)));
  }
  const double bytes = std::round(*number * unit->second);
  if (bytes > static_cast<double>(kMaxObjectBytes)) {
    throw InputError(fmt::format("'{}' is above the largest size, 5GiB", printable(text)));
  }
  return static_cast<std::uint64_t>(bytes);
}

std::vector<SizeShare> parse_sizes(std::string_view text) {
  constexpr double kMaxWeight = 1e9;
  std::vector<SizeShare> sizes;
  for (const std::string_view item : split(text, ',')) {
    const std::size_t colon = item.find(':');
    const double weight = colon == std::string_view::npos
                              ? 1
                              : parse_number(trim(item.substr(colon + 1))).value_or(0);
    if (weight <= 0 || weight > kMaxWeight) {
      throw InputError(fmt::format("'{}': a size's share must be a number above 0 and up to {}",
                                   printable(item), kMaxWeight));
    }
    sizes.push_back({parse_size_bytes(item.substr(0, colon)), weight});
  }
  return sizes;
}

}  // namespace bacos::swift
