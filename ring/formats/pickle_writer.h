// Writes pickle protocol 2, as Python 2 and 3 both read it. Internal to ring/.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>

#include "base/json_fwd.h"
#include "ring/formats/pickle_opcodes.h"

namespace bacos::ring {

// Values are written in order. Those between open_list() and close_list() are the list's items;
// likewise for tuples, and for a dict's keys and values in turn.
class PickleWriter {
 public:
  explicit PickleWriter(std::size_t expected_bytes);

  void none() { put(Opcode::kNone); }
  void boolean(bool value) { put(value ? Opcode::kNewTrue : Opcode::kNewFalse); }
  void integer(std::int64_t value);
  void real(double value);
  void text(std::string_view value);
  // A text that recurs: stored once. Returns the writer, for the value that follows a key.
  PickleWriter& shared_text(std::string_view value);
  void json(const Json& value);
  void array(std::span<const std::uint8_t> numbers);
  void array(std::span<const std::uint16_t> numbers);

  void open_list() { put(Opcode::kEmptyList, Opcode::kMark); }
  void close_list() { put(Opcode::kAppends); }
  void open_dict() { put(Opcode::kEmptyDict, Opcode::kMark); }
  void close_dict() { put(Opcode::kSetItems); }
  void open_tuple() { put(Opcode::kMark); }
  void close_tuple() { put(Opcode::kTuple); }

  // Stores the value just written, so that recall() can write the same object again.
  std::uint32_t remember();
  void recall(std::uint32_t slot);

  std::string finish() &&;

 private:
  template <typename... Opcodes>
  void put(Opcodes... opcodes) {
    (bytes_.push_back(static_cast<char>(opcodes)), ...);
  }
  void put_slot(Opcode narrow, Opcode wide, std::uint32_t slot);
  template <typename Number>
  void put_array(std::string_view typecode, std::span<const Number> numbers);

  std::string bytes_;
  std::uint32_t slots_ = 0;
  std::map<std::string, std::uint32_t, std::less<>> text_slots_;
};

}  // namespace bacos::ring
