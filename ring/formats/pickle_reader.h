// Reads the part of Python's pickle protocol 2 that Swift's builders use. It executes nothing, and
// its time and memory are bounded by the input's size. Internal to ring/.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace bacos::ring {

// A scalar, or a reference to a container of the Pickle that it came from.
struct PickleValue {
  enum class Kind : std::uint8_t {
    kNone,
    kBool,
    kInteger,
    kFloat,
    kText,   // should be UTF-8
    kBytes,  // a Python 2 string
    kList,   // or an array
    kTuple,
    kDict,
    kArrayClass,
  };

  Kind kind = Kind::kNone;
  std::uint32_t length = 0;  // of a text
  std::int64_t payload = 0;  // the number, a float's bits, a text's offset or a container's index

  bool is_string() const { return kind == Kind::kText || kind == Kind::kBytes; }
};

// The items of a list or tuple, or a dict's keys and values in turn. Tables are millions of small
// numbers, so a list keeps its items in `numbers` for as long as they all fit there.
struct PickleContainer {
  std::vector<std::uint16_t> numbers;
  std::vector<PickleValue> items;
};

// Containers may be shared and may contain themselves, so whoever walks them must bound the walk.
struct Pickle {
  std::string_view bytes;  // not owned
  std::vector<PickleContainer> containers;
  PickleValue root;

  std::string_view text(const PickleValue& value) const {
    return bytes.substr(static_cast<std::size_t>(value.payload), value.length);
  }
  PickleContainer& container(const PickleValue& value) {
    return containers[static_cast<std::size_t>(value.payload)];
  }
};

// Throws InputError with the offset and the cause.
Pickle read_pickle(std::string_view bytes);

}  // namespace bacos::ring
