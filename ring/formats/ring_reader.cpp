#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/digest.h"
#include "base/json.h"
#include "ring/check.h"
#include "ring/formats/bytes.h"
#include "ring/formats/device_json.h"
#include "ring/formats/fields.h"
#include "ring/formats/format.h"
#include "ring/formats/gzip.h"
#include "ring/formats/pickled_dict.h"

namespace bacos::ring {
namespace {

constexpr std::size_t kMagicBytes = 6;
constexpr std::size_t kV1LengthBytes = 4;
constexpr std::size_t kMaxLegacyBytes = std::size_t{64} << 20;

RingFormat format_from_magic(std::string_view magic) {
  if (magic.starts_with('\x80')) return RingFormat::kLegacy;
  if (magic.size() < kMagicBytes || !magic.starts_with("R1NG")) {
    throw InputError("not a ring: it is gzip, but something else is inside");
  }
  const std::uint64_t version = from_big_endian(magic.substr(4));
  if (version == 1) return RingFormat::kV1;
  if (version == 2) return RingFormat::kV2;
  throw InputError(fmt::format("ring format {} is unknown", version));
}

RingFormat detect_ring_format(std::string_view bytes) {
  if (!looks_like_ring(bytes)) reject_foreign_file(bytes, "a ring");
  return format_from_magic(Inflater(bytes, Inflater::Framing::kGzip).read_up_to(kMagicBytes));
}

Json parse_ring_json(std::string_view text) {
  const auto separates = [](char letter) { return letter == ',' || letter == '['; };
  if (static_cast<std::size_t>(std::ranges::count_if(text, separates)) > kMaxMetadataValues) {
    throw InputError("the metadata has too many values");
  }
  return parse_json(text, "the metadata");
}

std::size_t checked_length(std::string_view prefix, std::size_t limit, std::string_view what) {
  const std::uint64_t length = from_big_endian(prefix);
  if (length > limit) {
    throw InputError(fmt::format("{} claims {} bytes, past the limit of {}", what, length, limit));
  }
  return length;
}

Ring ring_without_table(const Fields& fields, const Json& devices) {
  Ring ring;
  ring.part_power = 32 - static_cast<int>(fields.integer("part_shift", 0, 32));
  if (const auto fault = size_fault(ring.part_power, 1)) throw InputError(*fault);
  read_version_fields(fields, ring);
  ring.devices = devices_from_json(devices);
  return ring;
}

Row decode_row(std::string_view bytes, std::size_t width, std::endian order) {
  if (bytes.size() % width != 0) throw InputError("the table is truncated inside an entry");
  Row row(bytes.size() / width);
  if (width == 2) {
    std::ranges::copy(bytes, reinterpret_cast<char*>(row.data()));
    if (order == std::endian::native) return row;
    for (DeviceId& id : row) id = static_cast<DeviceId>(id << 8 | id >> 8);
    return row;
  }
  for (std::size_t at = 0; at < row.size(); ++at) {
    const std::uint64_t id = from_big_endian(bytes.substr(at * width, width));
    if (id >= kNoDevice) {
      throw InputError(fmt::format("partition {} names device {}, past the limit", at, id));
    }
    row[at] = static_cast<DeviceId>(id);
  }
  return row;
}

Ring read_legacy_ring(std::string_view bytes) {
  const Inflated content(bytes, kMaxLegacyBytes,
                         fmt::format("a pickled ring may have at most {} bytes", kMaxLegacyBytes));
  PickledDict pickled(content.bytes());
  const Json document = pickled.to_json({"devs", "part_shift", "version", "next_part_power"});
  const Fields fields(document, "the ring");
  Ring ring = ring_without_table(fields, fields.value("devs"));
  ring.table = pickled.take_table("replica2part2dev_id");
  return ring;
}

std::endian v1_byte_order(const Fields& fields) {
  if (!fields.has("byteorder")) return std::endian::native;
  const std::string name = fields.text("byteorder");
  if (name != "big" && name != "little") fields.fail("byteorder", "is neither big nor little");
  return name == "big" ? std::endian::big : std::endian::little;
}

Ring read_v1_ring(std::string_view bytes) {
  Inflater inflater(bytes, Inflater::Framing::kGzip);
  inflater.read_exactly(kMagicBytes);
  const std::size_t metadata_bytes =
      checked_length(inflater.read_exactly(kV1LengthBytes), kMaxMetadataBytes, "the metadata");
  const Json document = parse_ring_json(inflater.read_exactly(metadata_bytes));
  const Fields fields(document, "the metadata");
  Ring ring = ring_without_table(fields, fields.value("devs"));
  const std::int64_t rows = fields.integer("replica_count", 0, kMaxRows);
  if (auto fault = size_fault(ring.part_power, std::max(static_cast<double>(rows), 1.0))) {
    throw InputError(*fault);
  }
  const std::endian order = v1_byte_order(fields);
  const std::size_t table_start = kMagicBytes + kV1LengthBytes + metadata_bytes;
  const std::size_t row_bytes = 2 * ring.partition_count();
  const Inflated content(bytes, table_start + rows * row_bytes, "there is data after the table");
  std::string_view rest = content.bytes().substr(table_start);
  for (std::int64_t row = 0; row < rows; ++row) {
    ring.table.push_back(decode_row(rest.substr(0, row_bytes), 2, order));
    rest.remove_prefix(std::min(row_bytes, rest.size()));
  }
  return ring;
}

// The sections of a v2 file, found through its index as Swift finds them.
class V2Sections {
 public:
  explicit V2Sections(std::string_view bytes) : bytes_(bytes) {
    constexpr std::size_t kTailBytes = 31;
    const std::string_view stored_block("\x00\x08\x00\xf7\xff", 5);
    const std::string_view tail = bytes.substr(bytes.size() - std::min(bytes.size(), kTailBytes));
    if (tail.size() < kTailBytes || !tail.starts_with(stored_block)) {
      throw InputError("the index is missing: the file was truncated or recompressed");
    }
    const std::uint64_t offset = from_big_endian(tail.substr(stored_block.size(), 8));
    index_ = parse_ring_json(inflate_at(offset, kMaxMetadataBytes, "the index").substr(8));
  }

  std::string read(const char* name, std::size_t max_bytes) const {
    const Fields index(index_, "the index");
    const Json& entry = index.value(name);
    if (!entry.is_array() || entry.size() < 6 || !entry[0].is_number_unsigned()) {
      index.fail(name, "is malformed");
    }
    std::string section = inflate_at(entry[0].get<std::uint64_t>(), max_bytes, name);
    for (const char* method : {"md5", "sha1", "sha256", "sha512"}) {
      if (entry[4] == method && entry[5] != to_hex(digest(method, section))) {
        throw InputError(fmt::format("{} is damaged: its checksum does not match", name));
      }
    }
    section.erase(0, 8);
    return section;
  }

 private:
  // With its length prefix.
  std::string inflate_at(std::uint64_t offset, std::size_t max_bytes, const char* name) const {
    if (offset >= bytes_.size()) throw InputError(fmt::format("{} lies past the end", name));
    const auto read_start = [&](std::size_t count) {
      return Inflater(bytes_.substr(offset), Inflater::Framing::kNone).read_exactly(count);
    };
    return read_start(8 + checked_length(read_start(8), max_bytes, name));
  }

  std::string_view bytes_;
  Json index_;
};

Ring read_v2_ring(std::string_view bytes) {
  const V2Sections sections(bytes);
  const Json document = parse_ring_json(sections.read("swift/ring/metadata", kMaxMetadataBytes));
  const Fields fields(document, "the metadata");
  Ring ring = ring_without_table(
      fields, parse_ring_json(sections.read("swift/ring/devices", kMaxMetadataBytes)));
  const auto width = static_cast<std::size_t>(fields.integer("dev_id_bytes", 2, 8));
  if (!std::has_single_bit(width)) fields.fail("dev_id_bytes", "is not 2, 4 or 8");

  const std::size_t row_bytes = width * ring.partition_count();
  const std::string table =
      sections.read("swift/ring/assignments", std::min(kMaxRows * row_bytes, 2 * kMaxTableEntries));
  for (std::size_t at = 0; at < table.size(); at += row_bytes) {
    ring.table.push_back(
        decode_row(std::string_view(table).substr(at, row_bytes), width, std::endian::big));
  }
  const auto entries = static_cast<double>(entry_count(ring.table));
  const double stated = std::ldexp(fields.number("replica_count", 0), ring.part_power);
  if (entries < std::floor(stated)) {
    throw InputError(fmt::format("the table is short: {} entries of {}", entries, stated));
  }
  return ring;
}

Ring read_any_ring(std::string_view bytes) {
  const RingFormat format = detect_ring_format(bytes);
  if (format == RingFormat::kLegacy) return read_legacy_ring(bytes);
  return format == RingFormat::kV1 ? read_v1_ring(bytes) : read_v2_ring(bytes);
}

}  // namespace

bool looks_like_ring(std::string_view bytes) {
  return bytes.starts_with("\x1f\x8b");
}

RingFormat ring_format(std::string_view bytes, std::string_view name) {
  return naming_file(name, [&] { return detect_ring_format(bytes); });
}

Ring parse_ring(std::string_view bytes, std::string_view name, OnFault on_fault) {
  return naming_file(name, [&] {
    Ring ring = read_any_ring(bytes);
    ring.replicas = std::ldexp(static_cast<double>(entry_count(ring.table)), -ring.part_power);
    if (auto fault = size_fault(ring.part_power, std::max(ring.replicas, 1.0))) {
      throw InputError(*fault);
    }
    if (on_fault != OnFault::kKeep) {
      std::vector<std::string> found = faults(ring);
      if (on_fault == OnFault::kKeepDoubled) found = without_doubled_devices(found);
      if (!found.empty()) throw InputError(found.front());
    }
    return ring;
  });
}

}  // namespace bacos::ring
