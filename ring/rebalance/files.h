// Rebalances a builder file, at the present time. All throw as loading and rebalance() do.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "ring/formats/files.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::ring {

struct FileRebalance {
  Path builder_file;
  std::optional<std::uint64_t> seed;  // by default the builder's version
  bool keep_domains = false;
  std::optional<RingFormat> format;  // if given, a ring in another format is written again
};

struct RebalanceOutcome {
  RebalanceResult result;
  std::size_t replicas = 0;
  double balance = 0;
  double dispersion = 0;
  double overload_wanted = 0;  // 0 if more would not help
  std::int64_t wait_s = 0;
  bool saved = false;
};

// Writes nothing.
RebalanceOutcome rebalance_in_memory(const FileRebalance& request);

using Warn = std::function<void(const std::string&)>;

// Saves the builder and the ring beside it, unless both are up to date. Warns, before it saves, if
// the ring that it replaces is too far from this builder.
RebalanceOutcome rebalance_and_save(const FileRebalance& request, const Warn& warn);

// Writes the builder's ring as it is, with the same warning. Throws Refusal for a frozen builder.
void rewrite_ring(const Path& builder_file, std::optional<RingFormat> format, const Warn& warn);

}  // namespace bacos::ring
