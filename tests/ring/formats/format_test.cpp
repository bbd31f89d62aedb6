#include "ring/formats/format.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "ring/check.h"
#include "ring/formats/bytes.h"
#include "ring/formats/device_json.h"
#include "ring/formats/gzip.h"
#include "ring/formats/pickle_reader.h"
#include "tests/ring/clusters.h"

namespace bacos::ring {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

Builder unusual_builder() {
  Builder builder = even_cluster(3, 2.5, 4, 1, 1);
  remove_device(builder, 1);
  rebalance(builder, {.now_s = 4'000'000'000});
  builder.id = "0123456789abcdef0123456789abcdef";
  builder.devices[0]->meta = "\u00e9tag\u00e8re \"3\"\n";
  builder.devices[0]->extras = {{"rack", R"({"slots":[1,-70000,2.5,null,true],"u":"x"})"}};
  remove_device(builder, 2);
  return builder;
}

TEST(Format, RoundTripsEverything) {
  const Builder builder = unusual_builder();
  EXPECT_EQ(parse_builder(serialize_builder(builder), "b"), builder);
  for (const RingFormat format : {RingFormat::kV1, RingFormat::kV2}) {
    const std::string bytes = serialize_ring(builder, format);
    EXPECT_EQ(ring_format(bytes, "r"), format);
    EXPECT_EQ(parse_ring(bytes, "r"), to_ring(builder));
  }
}

// As "write_ring --dev-id-bytes 4" lays it out. `added` goes onto every id in the table.
std::string v2_ring_with_wide_ids(const Ring& ring, std::uint64_t added) {
  GzipWriter out;
  Json index = Json::object();
  const auto add_section = [&](const char* name, const std::string& data) {
    const std::string section = to_big_endian(data.size(), 8) + data;
    const std::size_t start = out.compressed_offset();
    const std::size_t inflated_start = out.inflated_offset();
    out.add_compressed(section);
    index[name] = Json::array({start, inflated_start, out.compressed_offset(),
                               out.inflated_offset(), "sha256", sha256_hex(section)});
  };
  const Json metadata = {{"part_shift", 32 - ring.part_power},
                         {"dev_id_bytes", 4},
                         {"replica_count", ring.replicas},
                         {"version", ring.version}};
  Json devices = Json::array();
  for (const auto& device : ring.devices)
    devices.push_back(device ? device_to_json(*device) : Json());
  std::string table;
  for (const Row& row : ring.table) {
    for (const DeviceId id : row) table += to_big_endian(id + added, 4);
  }
  out.add_stored("R1NG" + to_big_endian(2, 2));
  add_section("swift/ring/metadata", metadata.dump());
  add_section("swift/ring/devices", devices.dump());
  add_section("swift/ring/assignments", table);
  const std::size_t index_start = out.compressed_offset();
  const std::size_t inflated_index_start = out.inflated_offset();
  out.add_compressed(to_big_endian(index.dump().size(), 8) + index.dump());
  out.add_stored(to_big_endian(inflated_index_start, 8));
  out.add_stored(to_big_endian(index_start, 8));
  return std::move(out).finish();
}

TEST(Format, ReadsWideIdsAndNeverCutsOneShort) {
  const Ring ring = to_ring(unusual_builder());
  EXPECT_EQ(parse_ring(v2_ring_with_wide_ids(ring, 0), "r"), ring);
  EXPECT_THAT([&] { parse_ring(v2_ring_with_wide_ids(ring, 65'536), "r"); },
              ThrowsMessage<InputError>(HasSubstr("past the limit")));
}

TEST(Format, RefusesEveryTruncationByName) {
  const Builder builder = unusual_builder();
  const auto names_the_file = ThrowsMessage<InputError>(testing::StartsWith("the-file: "));
  const std::string pickled = serialize_builder(builder);
  for (std::size_t length = 0; length < pickled.size(); ++length) {
    EXPECT_THAT([&] { parse_builder(pickled.substr(0, length), "the-file"); }, names_the_file);
  }
  for (const RingFormat format : {RingFormat::kV1, RingFormat::kV2}) {
    const std::string bytes = serialize_ring(builder, format);
    for (std::size_t length = 0; length < bytes.size(); ++length) {
      EXPECT_THAT([&] { parse_ring(bytes.substr(0, length), "the-file"); }, names_the_file);
    }
  }
}

TEST(Format, NeverReadsAnotherRingFromADamagedByte) {
  const Ring ring = to_ring(unusual_builder());
  for (const RingFormat format : {RingFormat::kV1, RingFormat::kV2}) {
    const std::string bytes = serialize_ring(ring, format);
    std::size_t refused = 0;
    for (std::size_t at = 0; at < bytes.size(); ++at) {
      std::string damaged = bytes;
      damaged[at] = static_cast<char>(damaged[at] ^ 0x10);
      try {
        EXPECT_EQ(parse_ring(damaged, "r"), ring) << at;
      } catch (const InputError&) {
        ++refused;
      }
    }
    EXPECT_GT(refused, bytes.size() / 2);
  }
}

TEST(Format, NeverWritesAFaultyRing) {
  const Builder sound = even_cluster(2, 2, 3, 1, 1);
  const std::vector<std::pair<Table, const char*>> cases{
      {{{0, 1, 2, 0}, {1, 2, 0, 0}}, "partition 3 is on device 0 twice"},
      {{{0, 1, 2, 0}, {1, 7, 0, 1}}, "partition 1 names the missing device 7"},
      {{{0, 1, kNoDevice, 0}, {1, 2, 0, 1}}, "partition 2 has an unassigned replica"},
      {{{0, 1, 2}, {1, 2, 0, 1}}, "row 0 is short"},
      {{}, "never rebalanced"}};
  for (const auto& [table, cause] : cases) {
    Ring ring = to_ring(sound);
    ring.table = table;
    EXPECT_THAT([&] { serialize_ring(ring); }, ThrowsMessage<Refusal>(HasSubstr(cause)));
  }
}

TEST(Format, FindsAFaultWhereverItIs) {
  Builder builder = even_cluster(11, 3.5, 6, 1, 1);
  const Ring whole = to_ring(builder);
  remove_device(builder, 2);
  rebalance(builder, {});
  for (const Ring& sound : {whole, to_ring(builder)}) {
    for (const Partition partition : {0, 1, 1023, 1024, 2047}) {
      const std::vector<DeviceId> replicas = replicas_of(sound.table, partition);
      std::vector<DeviceId> ids = {6, kNoDevice};
      if (sound.find_device(2) == nullptr) ids.push_back(2);
      ids.insert(ids.end(), replicas.begin(), replicas.end());
      for (std::size_t row = 0; row < replicas.size(); ++row) {
        for (const DeviceId id : ids) {
          Ring ring = sound;
          ring.table[row][partition] = id;
          EXPECT_EQ(faults(ring).size(), id == replicas[row] ? 0U : 1U) << partition << " " << id;
        }
      }
    }
  }
}

TEST(Format, CallsATruncatedRingTruncated) {
  const std::string bytes = serialize_ring(even_cluster(10, 3, 6, 1, 1));
  for (std::size_t length = 2; length < bytes.size(); ++length) {
    EXPECT_THAT([&] { parse_ring(bytes.substr(0, length), "r"); },
                ThrowsMessage<InputError>(HasSubstr("truncated")));
  }
}

TEST(Format, RefusesASecondGzipMemberAndARecompressedV2File) {
  const Builder builder = unusual_builder();
  EXPECT_THAT([&] { parse_ring(serialize_ring(builder) + gzip("more"), "r"); },
              ThrowsMessage<InputError>(HasSubstr("after the end")));
  const std::string v2 = serialize_ring(builder, RingFormat::kV2);
  const std::string content = Inflater(v2, Inflater::Framing::kGzip).read_up_to(1 << 16);
  EXPECT_THAT([&] { parse_ring(gzip(content), "r"); },
              ThrowsMessage<InputError>(HasSubstr("recompressed")));
}

TEST(Pickle, RefusesWhatBuildersDoNotUse) {
  const std::vector<std::pair<std::string, const char*>> cases{
      {"\x80\x02"
       "cdatetime\ndate\n.",
       "datetime.date"},
      {"\x80\x02N\x81.", "opcode 0x81"},
      {"\x80\x04N.", "protocol 4"},
      {"\x80\x02N)R.", "only arrays"},
      {"\x80\x02h\x05.", "never stored"},
      {"\x80\x02Nr\xff\xff\xff\x7f.", "too many shared"},
      {"\x80\x02X\xff\xff\xff\xff.", "truncated"},
      {"\x80\x02}(Nu.", "no value"},
      {"\x80\x02](a.", "missing"},
      {"\x80\x02N.N", "after the end"},
      {"\x80\x02" + std::string(100, '('), "too deep"}};
  for (const auto& [text, cause] : cases) {
    const std::string bytes = text;
    EXPECT_THAT([&] { read_pickle(bytes); }, ThrowsMessage<InputError>(HasSubstr(cause)));
  }
}

TEST(Pickle, RefusesAListThatHoldsItself) {
  EXPECT_THAT(
      [] {
        parse_builder(
            "\x80\x02}U\x04"
            "devs]q\x01h\x01"
            "as.",
            "b");
      },
      ThrowsMessage<InputError>(HasSubstr("too deep")));
}

TEST(Pickle, ReadsArraysInEveryForm) {
  for (const std::string& content : {"](K\x01M\x00\x01"
                                     "e"s,
                                     "]K\x01"
                                     "aJ\x00\x01\x00\x00"
                                     "a"s,
                                     "](I1\n\x8a\x02\x00\x01"
                                     "e"s,
                                     "U\x04\x01\x00\x00\x01"s}) {
    const std::string bytes =
        "\x80\x02"
        "carray\narray\nU\x01H" +
        content + "\x86R.";
    Pickle pickle = read_pickle(bytes);
    EXPECT_THAT(pickle.container(pickle.root).numbers, testing::ElementsAre(1, 256));
  }
}

}  // namespace
}  // namespace bacos::ring
