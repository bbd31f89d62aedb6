// Prints the fewest moves that settle a builder. See tests/ring/rebalance/minimum_moves.h.
#include <fmt/core.h>

#include "ring/formats/files.h"
#include "tests/ring/rebalance/minimum_moves.h"

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error("usage: ring_minimum BUILDER");
  const bacos::ring::Builder builder = bacos::ring::load_builder(argv[1]);
  fmt::print("{}\n", bacos::ring::MinimumMoves(builder, false).solve().value());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
