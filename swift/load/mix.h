// What a load asks for: which kind of request, which object, of what size, and when.
#pragma once

#include <cstdint>
#include <random>
#include <string_view>
#include <vector>

namespace bacos::swift {

// Takes turns in the exact ratio of its weights, over any stretch, so that short runs can be
// compared. At least one weight must be above 0.
class Rota {
 public:
  explicit Rota(std::vector<double> weights);
  std::size_t next();

 private:
  std::vector<double> weights_;
  std::vector<double> owed_;
};

// Picks one of `count` objects; `next` needs at least one. With an exponent of 0 it deals them
// out like a deck of cards, shuffled anew for each round. Otherwise it follows Zipf's law, and the
// first object is the hottest whatever the seed, so that two runs heat the same disks.
class Popularity {
 public:
  Popularity(std::size_t count, double zipf_exponent, std::uint64_t seed);
  std::size_t next();

 private:
  std::vector<std::size_t> deck_;  // empty under Zipf's law
  std::size_t dealt_ = 0;
  std::discrete_distribution<std::size_t> zipf_;
  std::mt19937_64 random_;
};

// A Poisson process.
class Arrivals {
 public:
  Arrivals(double per_second, std::uint64_t seed);
  double next_s();  // since the start

 private:
  std::exponential_distribution<double> gap_s_;
  std::mt19937_64 random_;
  double last_s_ = 0;
};

struct SizeShare {
  std::uint64_t bytes = 0;
  double weight = 1;

  bool operator==(const SizeShare&) const = default;
};

// These throw InputError.
[[nodiscard]] std::uint64_t parse_size_bytes(std::string_view text);      // "4096", "1.5MiB"
[[nodiscard]] std::vector<SizeShare> parse_sizes(std::string_view text);  // "4KiB:90,1MB:10"

}  // namespace bacos::swift
