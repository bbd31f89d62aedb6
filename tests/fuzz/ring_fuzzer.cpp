// libFuzzer target for the ring's parsers. The first byte picks the parser. Whatever is accepted
// must survive being written and read again, and a small builder must survive a rebalance.
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "base/error.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/format.h"
#include "ring/gzip.h"
#include "ring/locate.h"
#include "ring/metrics.h"
#include "ring/naming.h"
#include "ring/rebalance.h"

namespace bacos::ring {
namespace {

constexpr int kLargestFuzzedPower = 8;

void require(bool holds) {
  if (!holds) std::abort();
}

template <typename Action>
void require_success(const Action& action) noexcept {
  action();
}

void fuzz_builder(std::string_view bytes) {
  Builder builder = parse_builder(bytes, "", OnFault::kKeep);
  if (builder.part_power > kLargestFuzzedPower) return;
  balance(builder);
  dispersion(builder);
  if (!builder_file_faults(bytes, "").empty()) return;
  require_success(
      [&] { require(parse_builder(serialize_builder(builder), "").table == builder.table); });
  try {
    rebalance(builder, {.now_s = 2'000'000'000, .keep_domains = bytes.size() % 2 == 0});
  } catch (const Refusal&) {
    return;
  } catch (const Error&) {
    std::abort();
  }
  require(faults(to_ring(builder)).empty());
}

void fuzz_ring(std::string_view bytes) {
  const Ring ring = parse_ring(bytes, "", OnFault::kKeep);
  if (ring.part_power > kLargestFuzzedPower) return;
  balance(ring);
  dispersion(ring);
  required_overload(ring);
  if (!faults(ring).empty()) return;
  handoffs(ring, 0);
  require_success([&] { require(parse_ring(serialize_ring(ring, RingFormat::kV2), "") == ring); });
}

// Setting up a compressor would take longer than all the rest.
std::string gzip_uncompressed(std::string_view bytes) {
  GzipWriter out;
  out.add_stored(bytes.substr(0, 65535));
  return std::move(out).finish();
}

void fuzz_name(std::string_view text) {
  const Device device = parse_device(text);
  require_success([&] { require(search_devices({device}, device_name(device)).size() == 1); });
}

}  // namespace
}  // namespace bacos::ring

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace bacos::ring;
  if (size == 0) return 0;
  const std::string_view input(reinterpret_cast<const char*>(data) + 1, size - 1);
  try {
    if (data[0] == 'b') fuzz_builder(input);
    if (data[0] == 'r') fuzz_ring(input);
    // Mutations of compressed bytes rarely get past the checksum.
    if (data[0] == 'z') fuzz_ring(gzip_uncompressed(input));
    if (data[0] == 'n') fuzz_name(input);
  } catch (const bacos::InputError&) {
    return 0;
  }
  return 0;
}
