#include "ring/formats/pickle_writer.h"

#include <array>
#include <bit>

#include "base/json.h"
#include "ring/formats/bytes.h"

namespace bacos::ring {

PickleWriter::PickleWriter(std::size_t expected_bytes) {
  bytes_.reserve(expected_bytes);
  put(Opcode::kProto, 2);
}

void PickleWriter::integer(std::int64_t value) {
  const auto bits = static_cast<std::uint64_t>(value);
  if (bits <= 0xFF) {
    put(Opcode::kBinInt1, bits);
  } else if (bits <= 0xFFFF) {
    put(Opcode::kBinInt2, bits, bits >> 8);
  } else if (value == static_cast<std::int32_t>(value)) {
    put(Opcode::kBinInt);
    bytes_ += to_little_endian(bits, 4);
  } else {
    put(Opcode::kLong1, 8);
    bytes_ += to_little_endian(bits, 8);
  }
}

void PickleWriter::real(double value) {
  put(Opcode::kBinFloat);
  bytes_ += to_big_endian(std::bit_cast<std::uint64_t>(value), 8);
}

void PickleWriter::text(std::string_view value) {
  put(Opcode::kBinUnicode);
  bytes_ += to_little_endian(value.size(), 4);
  bytes_ += value;
}

PickleWriter& PickleWriter::shared_text(std::string_view value) {
  if (const auto known = text_slots_.find(value); known != text_slots_.end()) {
    recall(known->second);
  } else {
    text(value);
    text_slots_.emplace(value, remember());
  }
  return *this;
}

// NOLINTNEXTLINE(misc-no-recursion): documents nest at most kMaxJsonDepth deep
void PickleWriter::json(const Json& value) {
  if (value.is_object()) {
    open_dict();
    for (const auto& [key, item] : value.items()) shared_text(key).json(item);
    close_dict();
  } else if (value.is_array()) {
    open_list();
    for (const Json& item : value) json(item);
    close_list();
  } else if (value.is_string()) {
    text(value.get_ref<const std::string&>());
  } else if (value.is_number_integer() && value.get<double>() < 0x1p63) {
    integer(value.get<std::int64_t>());
  } else if (value.is_number()) {
    real(value.get<double>());
  } else if (value.is_boolean()) {
    boolean(value.get<bool>());
  } else {
    none();
  }
}

template <typename Number>
void PickleWriter::put_array(std::string_view typecode, std::span<const Number> numbers) {
  constexpr std::size_t kBatch = 1000;  // as Python's own
  put(Opcode::kGlobal);
  bytes_ += "array\narray\n";
  // Python 2 wants its own kind of string here, and Python 3 reads that as text.
  put(Opcode::kShortBinString, typecode.size());
  bytes_ += typecode;
  put(Opcode::kEmptyList);
  std::array<char, 3 * kBatch> batch{};
  for (std::size_t first = 0; first < numbers.size(); first += kBatch) {
    char* end = batch.data();
    for (const unsigned number : numbers.subspan(first, std::min(kBatch, numbers.size() - first))) {
      const auto wide = static_cast<unsigned>(number > 0xFF);
      end[0] = static_cast<char>(static_cast<unsigned>(Opcode::kBinInt1) + 2 * wide);
      end[1] = static_cast<char>(number);
      end[2] = static_cast<char>(number >> 8);
      end += 2 + wide;
    }
    put(Opcode::kMark);
    bytes_.append(batch.data(), static_cast<std::size_t>(end - batch.data()));
    put(Opcode::kAppends);
  }
  put(Opcode::kTuple2, Opcode::kReduce);
}

void PickleWriter::array(std::span<const std::uint8_t> numbers) {
  put_array("B", numbers);
}

void PickleWriter::array(std::span<const std::uint16_t> numbers) {
  put_array("H", numbers);
}

void PickleWriter::put_slot(Opcode narrow, Opcode wide, std::uint32_t slot) {
  put(slot <= 0xFF ? narrow : wide);
  bytes_ += to_little_endian(slot, slot <= 0xFF ? 1 : 4);
}

std::uint32_t PickleWriter::remember() {
  put_slot(Opcode::kBinPut, Opcode::kLongBinPut, slots_);
  return slots_++;
}

void PickleWriter::recall(std::uint32_t slot) {
  put_slot(Opcode::kBinGet, Opcode::kLongBinGet, slot);
}

std::string PickleWriter::finish() && {
  put(Opcode::kStop);
  return std::move(bytes_);
}

}  // namespace bacos::ring
