// Builders and rings to and from the bytes of their files. Pure; equal values give equal bytes.
// `name` is the file's name for error messages.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "ring/metrics.h"
#include "ring/ring.h"

namespace bacos::ring {

enum class RingFormat : std::uint8_t { kLegacy, kV1, kV2 };

// kRefuse throws on the first of faults(); kKeep is for showing or repairing a faulty file.
// kKeepDoubled refuses all but a device that is in a partition twice. Bytes that cannot be read at
// all always throw.
enum class OnFault : std::uint8_t { kRefuse, kKeepDoubled, kKeep };

Builder parse_builder(std::string_view bytes, std::string_view name,
                      OnFault on_fault = OnFault::kRefuse);
std::string serialize_builder(const Builder& builder);
// The same, for a caller who has spread(builder) at hand.
std::string serialize_builder(const Builder& builder, const Spread& measured);

struct CheckedBuilder {
  Builder builder;
  // faults(), and those that only the file has: per-device counts that disagree with the table.
  std::vector<std::string> faults;
};
CheckedBuilder check_builder_file(std::string_view bytes, std::string_view name);

Ring parse_ring(std::string_view bytes, std::string_view name, OnFault on_fault = OnFault::kRefuse);

// Takes a builder too. Throws on a ring with faults or without a table, and for kLegacy.
std::string serialize_ring(const Ring& ring, RingFormat format = RingFormat::kV1);

// Whether the bytes begin as a ring file does, rather than as a builder.
bool looks_like_ring(std::string_view bytes);

// The format of bytes that parse_ring accepts.
RingFormat ring_format(std::string_view bytes, std::string_view name);

}  // namespace bacos::ring
