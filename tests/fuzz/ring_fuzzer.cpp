// The ring's files and names. Whatever is accepted must survive being written and read again, and a
// small builder must survive a rebalance.
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/formats/gzip.h"
#include "ring/locate.h"
#include "ring/metrics.h"
#include "ring/naming.h"
#include "ring/rebalance/rebalance.h"
#include "tests/fuzz/fuzzing.h"

namespace bacos::ring {
namespace {

constexpr int kLargestFuzzedPower = 8;

using fuzz::require;
using fuzz::require_success;

void fuzz_builder(std::string_view bytes) {
  Builder builder = parse_builder(bytes, "", OnFault::kKeep);
  if (builder.part_power > kLargestFuzzedPower) return;
  balance(builder);
  dispersion(builder);
  if (!check_builder_file(bytes, "").faults.empty()) return;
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

const fuzz::Parsers kParsers = {
    {'b', fuzz_builder},
    {'r', fuzz_ring},
    // Mutations of compressed bytes rarely get past the checksum.
    {'z', [](std::string_view bytes) { fuzz_ring(gzip_uncompressed(bytes)); }},
    {'n', fuzz_name}};

}  // namespace
}  // namespace bacos::ring

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return bacos::fuzz::run_one(bacos::ring::kParsers, data, size);
}
