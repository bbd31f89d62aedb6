#include <bit>
#include <cmath>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "ring/check.h"
#include "ring/formats/bytes.h"
#include "ring/formats/device_json.h"
#include "ring/formats/format.h"
#include "ring/formats/gzip.h"

namespace bacos::ring {
namespace {

std::string ascii_json(const Json& document) {
  return document.dump(-1, ' ', true, Json::error_handler_t::replace);
}

Json device_list_json(const Ring& ring) {
  Json list = Json::array();
  for (const auto& device : ring.devices) list.push_back(device ? device_to_json(*device) : Json());
  return list;
}

Json common_metadata(const Ring& ring) {
  Json metadata = {{"part_shift", 32 - ring.part_power}, {"version", ring.version}};
  if (ring.next_part_power) metadata["next_part_power"] = *ring.next_part_power;
  return metadata;
}

void append_table(const Table& table, std::endian order, std::string& bytes) {
  bytes.reserve(bytes.size() + 2 * entry_count(table));
  for (const Row& row : table) {
    const std::size_t start = bytes.size();
    bytes.append(reinterpret_cast<const char*>(row.data()), 2 * row.size());
    if (order == std::endian::native) continue;
    for (std::size_t at = start; at < bytes.size(); at += 2) std::swap(bytes[at], bytes[at + 1]);
  }
}

std::string write_v1_ring(const Ring& ring) {
  Json metadata = common_metadata(ring);
  metadata["byteorder"] = "little";
  metadata["devs"] = device_list_json(ring);
  metadata["replica_count"] = ring.table.size();
  const std::string text = ascii_json(metadata);
  std::string content = "R1NG" + to_big_endian(1, 2) + to_big_endian(text.size(), 4) + text;
  append_table(ring.table, std::endian::little, content);
  return gzip(content);
}

std::string write_v2_ring(const Ring& ring) {
  GzipWriter out;
  Json index = Json::object();
  const auto add_section = [&](const char* name, const std::string& data) {
    const std::string section = to_big_endian(data.size(), 8) + data;
    const std::size_t compressed_start = out.compressed_offset();
    const std::size_t inflated_start = out.inflated_offset();
    out.add_compressed(section);
    index[name] = {compressed_start,      inflated_start, out.compressed_offset(),
                   out.inflated_offset(), "sha256",       sha256_hex(section)};
  };
  Json metadata = common_metadata(ring);
  metadata["dev_id_bytes"] = 2;
  metadata["replica_count"] =
      std::ldexp(static_cast<double>(entry_count(ring.table)), -ring.part_power);
  std::string table;
  append_table(ring.table, std::endian::big, table);

  out.add_stored("R1NG" + to_big_endian(2, 2));
  add_section("swift/ring/metadata", ascii_json(metadata));
  add_section("swift/ring/devices", ascii_json(device_list_json(ring)));
  add_section("swift/ring/assignments", table);
  const std::size_t compressed_index_start = out.compressed_offset();
  const std::size_t inflated_index_start = out.inflated_offset();
  const std::string index_text = ascii_json(index);
  out.add_compressed(to_big_endian(index_text.size(), 8) + index_text);
  out.add_stored(to_big_endian(inflated_index_start, 8));
  out.add_stored(to_big_endian(compressed_index_start, 8));
  return std::move(out).finish();
}

}  // namespace

std::string serialize_ring(const Ring& ring, RingFormat format) {
  if (format == RingFormat::kLegacy) throw InputError("the legacy ring format is only read");
  if (const auto found = faults(ring); !found.empty()) {
    throw Refusal("the ring is not written, because " + found.front());
  }
  return format == RingFormat::kV1 ? write_v1_ring(ring) : write_v2_ring(ring);
}

}  // namespace bacos::ring
