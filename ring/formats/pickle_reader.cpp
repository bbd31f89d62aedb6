#include "ring/formats/pickle_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>
#include <utility>

#include "base/error.h"
#include "ring/formats/bytes.h"
#include "ring/formats/pickle_opcodes.h"
#include "ring/ring.h"

namespace bacos::ring {
namespace {

// Each leaves room for a builder with 65,535 devices.
constexpr std::size_t kMaxPickleSteps = 12'000'000;
constexpr std::size_t kMaxPickleItems = 6'000'000;
constexpr std::size_t kMaxPickleContainers = 1'000'000;
constexpr std::size_t kMaxPickleStack = 300'000;
constexpr std::size_t kMaxPickleMarks = 64;
constexpr std::size_t kMaxPickleMemo = 3'000'000;

class PickleMachine {
 public:
  explicit PickleMachine(std::string_view bytes) { pickle_.bytes = bytes; }

  Pickle run() && {
    for (std::size_t steps = 0; steps < kMaxPickleSteps; ++steps) {
      opcode_at_ = at_;
      const auto opcode = static_cast<Opcode>(take(1).front());
      if (opcode == Opcode::kStop) return finish();
      if (!push_scalar(opcode) && !build_container(opcode)) control(opcode);
    }
    fail("too many values");
  }

 private:
  using Kind = PickleValue::Kind;

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("byte {}: {}", opcode_at_, cause));
  }

  std::string_view take(std::size_t count) {
    if (count > pickle_.bytes.size() - at_) fail("the file is truncated");
    at_ += count;
    return pickle_.bytes.substr(at_ - count, count);
  }

  std::uint64_t take_number(std::size_t width) { return from_little_endian(take(width)); }

  std::string_view take_line() {
    const std::size_t length = pickle_.bytes.substr(at_, 100).find('\n');
    if (length == std::string_view::npos) fail("a line has no end");
    return take(length + 1).substr(0, length);
  }

  void push(Kind kind, std::int64_t payload = 0) { push({kind, 0, payload}); }
  void push(PickleValue value) {
    if (stack_.size() == kMaxPickleStack) fail("too many values at once");
    stack_.push_back(value);
  }

  // Where the top `count` values begin.
  std::size_t top(std::size_t count) const {
    if (stack_.size() < count + (marks_.empty() ? 0 : marks_.back())) fail("a value is missing");
    return stack_.size() - count;
  }

  std::size_t pop_mark() {
    if (marks_.empty()) fail("a mark is missing");
    const std::size_t mark = marks_.back();
    marks_.pop_back();
    return mark;
  }

  PickleValue new_container(Kind kind) {
    if (pickle_.containers.size() == kMaxPickleContainers) fail("too many lists and dicts");
    pickle_.containers.emplace_back();
    return {kind, 0, static_cast<std::int64_t>(pickle_.containers.size() - 1)};
  }

  void push_signed(std::size_t width) {
    if (width > 8) fail("a number is too large");
    const std::size_t unused_bits = width == 0 ? 0 : 64 - 8 * width;
    push(Kind::kInteger,
         static_cast<std::int64_t>(take_number(width) << unused_bits) >> unused_bits);
  }

  void push_decimal() {
    const std::string_view line = take_line();
    std::int64_t value = 0;
    const auto [end, error] = std::from_chars(line.data(), line.data() + line.size(), value);
    if (error != std::errc() || end != line.data() + line.size()) fail("a number is malformed");
    push(line == "00" || line == "01" ? Kind::kBool : Kind::kInteger, value);
  }

  void push_string(Kind kind, std::size_t length_width) {
    const std::size_t length = take(take_number(length_width)).size();
    push({kind, static_cast<std::uint32_t>(length), static_cast<std::int64_t>(at_ - length)});
  }

  bool push_scalar(Opcode opcode) {
    // clang-format off
    switch (opcode) {
      case Opcode::kNone: push(Kind::kNone); break;
      case Opcode::kNewTrue: push(Kind::kBool, 1); break;
      case Opcode::kNewFalse: push(Kind::kBool, 0); break;
      case Opcode::kInt: push_decimal(); break;
      case Opcode::kBinInt: push_signed(4); break;
      case Opcode::kBinInt1: push(Kind::kInteger, static_cast<int>(take_number(1))); break;
      case Opcode::kBinInt2: push(Kind::kInteger, static_cast<int>(take_number(2))); break;
      case Opcode::kLong1: push_signed(take_number(1)); break;
      case Opcode::kBinFloat:
        push(Kind::kFloat, static_cast<std::int64_t>(from_big_endian(take(8))));
        break;
      case Opcode::kBinUnicode: push_string(Kind::kText, 4); break;
      case Opcode::kBinString: push_string(Kind::kBytes, 4); break;
      case Opcode::kShortBinString: push_string(Kind::kBytes, 1); break;
      default: return false;
    }
    // clang-format on
    return true;
  }

  bool build_container(Opcode opcode) {
    // clang-format off
    switch (opcode) {
      case Opcode::kEmptyList: push(new_container(Kind::kList)); break;
      case Opcode::kEmptyDict: push(new_container(Kind::kDict)); break;
      case Opcode::kEmptyTuple: make_tuple(top(0)); break;
      case Opcode::kTuple1: make_tuple(top(1)); break;
      case Opcode::kTuple2: make_tuple(top(2)); break;
      case Opcode::kTuple3: make_tuple(top(3)); break;
      case Opcode::kTuple: make_tuple(pop_mark()); break;
      case Opcode::kAppend: extend(Kind::kList, top(1)); break;
      case Opcode::kAppends: extend(Kind::kList, pop_mark()); break;
      case Opcode::kSetItem: extend(Kind::kDict, top(2)); break;
      case Opcode::kSetItems: extend(Kind::kDict, pop_mark()); break;
      default: return false;
    }
    // clang-format on
    return true;
  }

  void control(Opcode opcode) {
    // clang-format off
    switch (opcode) {
      case Opcode::kProto: check_protocol(); break;
      case Opcode::kMark: mark(); break;
      case Opcode::kBinPut: remember(take_number(1)); break;
      case Opcode::kLongBinPut: remember(take_number(4)); break;
      case Opcode::kBinGet: recall(take_number(1)); break;
      case Opcode::kLongBinGet: recall(take_number(4)); break;
      case Opcode::kGlobal: push_array_class(); break;
      case Opcode::kReduce: make_array(); break;
      default: fail(fmt::format("builders use no pickle opcode {:#04x}", static_cast<int>(opcode)));
    }
    // clang-format on
  }

  void check_protocol() {
    const std::uint64_t protocol = take_number(1);
    if (protocol != 2) fail(fmt::format("pickle protocol {}, but Swift writes 2", protocol));
  }

  void mark() {
    if (append_run_of_numbers()) return;
    if (marks_.size() == kMaxPickleMarks) fail("values nest too deep");
    marks_.push_back(stack_.size());
  }

  // Nearly all of a builder is MARK, a thousand small numbers, APPENDS. This takes such a run
  // without the stack, and without a branch on each number's width.
  bool append_run_of_numbers() {
    if (stack_.empty() || stack_.back().kind != Kind::kList) return false;
    if (!marks_.empty() && marks_.back() == stack_.size()) return false;
    PickleContainer& list = pickle_.container(stack_.back());
    if (!list.items.empty()) return false;

    const char* const bytes = pickle_.bytes.data();
    const auto byte = [bytes](std::size_t at) { return static_cast<unsigned char>(bytes[at]); };
    std::size_t at = at_;
    std::size_t count = 0;
    for (; at + 3 < pickle_.bytes.size() && count < run_.size(); ++count) {
      // BININT2 is two above BININT1.
      const unsigned step = byte(at) - static_cast<unsigned>(Opcode::kBinInt1);
      if ((step & ~2U) != 0) break;
      const unsigned wide = step >> 1;
      run_[count] = static_cast<std::uint16_t>(byte(at + 1) | (byte(at + 2) * wide) << 8);
      at += 2 + wide;
    }
    if (at >= pickle_.bytes.size() || Opcode{byte(at)} != Opcode::kAppends) return false;
    count_numbers(count);
    // A table's rows are of one length. No run is counted twice, which bounds what this wastes.
    if (list.numbers.empty()) list.numbers.reserve(std::exchange(numbers_in_last_runs_, 0));
    list.numbers.insert(list.numbers.end(), run_.data(), run_.data() + count);
    numbers_in_last_runs_ += count;
    at_ = at + 1;
    return true;
  }

  void count_numbers(std::size_t count) {
    numbers_ += count;
    if (numbers_ > 2 * kMaxTableEntries + kMaxPickleItems) fail("the table is too large");
  }

  void count_items(std::size_t count) {
    items_ += count;
    if (items_ > kMaxPickleItems) fail("too many values");
  }

  void move_items(std::size_t first, PickleContainer& container) {
    count_items(container.numbers.size() + stack_.size() - first);
    for (const std::uint16_t number : std::exchange(container.numbers, {})) {
      container.items.push_back({Kind::kInteger, 0, number});
    }
    container.items.insert(container.items.end(), stack_.data() + first,
                           stack_.data() + stack_.size());
    stack_.resize(first);
  }

  void make_tuple(std::size_t first) {
    const PickleValue tuple = new_container(Kind::kTuple);
    move_items(first, pickle_.container(tuple));
    push(tuple);
  }

  void extend(Kind kind, std::size_t first) {
    const std::size_t count = stack_.size() - first;
    const PickleValue target = stack_[top(count + 1)];
    if (target.kind != kind) fail("items are added to the wrong kind of value");
    if (kind == Kind::kDict && count % 2 != 0) fail("a key has no value");
    PickleContainer& container = pickle_.container(target);
    const auto is_small = [](const PickleValue& value) {
      return value.kind == Kind::kInteger && value.payload >= 0 && value.payload <= 0xFFFF;
    };
    if (kind == Kind::kDict || !container.items.empty() ||
        !std::all_of(stack_.data() + first, stack_.data() + stack_.size(), is_small)) {
      move_items(first, container);
      return;
    }
    count_numbers(count);
    for (std::size_t at = first; at < stack_.size(); ++at) {
      container.numbers.push_back(static_cast<std::uint16_t>(stack_[at].payload));
    }
    stack_.resize(first);
  }

  void remember(std::size_t slot) {
    // Python numbers the slots in order, so there are fewer than bytes.
    if (slot >= kMaxPickleMemo || slot > at_) fail("too many shared values");
    if (slot >= memo_.size()) memo_.resize(slot + 1);
    memo_[slot] = stack_[top(1)];
  }

  void recall(std::size_t slot) {
    const std::optional<PickleValue> value = slot < memo_.size() ? memo_[slot] : std::nullopt;
    if (!value) fail("a shared value was never stored");
    push(*value);
  }

  void push_array_class() {
    const std::string_view module = take_line();
    const std::string_view name = take_line();
    if (module != "array" || name != "array") {
      fail(fmt::format("the pickle calls for {}.{}, but builders use only array.array", module,
                       name));
    }
    push(Kind::kArrayClass);
  }

  // array(typecode, list) stands for its list, and array(typecode, bytes) for a new one.
  void make_array() {
    const std::size_t first = top(2);
    if (stack_[first].kind != Kind::kArrayClass || stack_.back().kind != Kind::kTuple) {
      fail("only arrays can be constructed");
    }
    const std::vector<PickleValue>& given = pickle_.container(stack_.back()).items;
    if (given.empty() || given.size() > 2 || !given[0].is_string()) fail("an array is malformed");
    const std::string_view type = pickle_.text(given[0]);
    if (type != "B" && type != "H" && type != "I" && type != "L") {
      fail("an array does not hold unsigned numbers");
    }
    const PickleValue content = given.size() == 2 ? given[1] : PickleValue{Kind::kBytes};
    stack_.resize(first);
    if (content.kind == Kind::kList) {
      push(content);
    } else if (content.kind == Kind::kBytes && (type == "B" || type == "H")) {
      push_raw_array(pickle_.text(content), type == "B" ? 1 : 2);
    } else {
      fail("an array is malformed");
    }
  }

  void push_raw_array(std::string_view raw, std::size_t width) {
    raw_bytes_ += raw.size();
    if (raw.size() % width != 0 || raw_bytes_ > at_) fail("an array is malformed");
    count_numbers(raw.size() / width);
    push(new_container(Kind::kList));
    std::vector<std::uint16_t>& numbers = pickle_.container(stack_.back()).numbers;
    for (std::size_t at = 0; at < raw.size(); at += width) {
      numbers.push_back(static_cast<std::uint16_t>(from_little_endian(raw.substr(at, width))));
    }
  }

  Pickle finish() {
    if (stack_.size() != 1 || !marks_.empty()) fail("the pickle does not end with one value");
    if (at_ != pickle_.bytes.size()) fail("there is data after the end");
    pickle_.root = stack_.back();
    return std::move(pickle_);
  }

  Pickle pickle_;
  std::size_t at_ = 0;
  std::size_t opcode_at_ = 0;
  std::size_t items_ = 0;
  std::size_t numbers_ = 0;
  std::size_t numbers_in_last_runs_ = 0;  // since a run last began a list
  std::size_t raw_bytes_ = 0;
  std::vector<PickleValue> stack_;
  std::vector<std::size_t> marks_;
  std::vector<std::optional<PickleValue>> memo_;
  std::array<std::uint16_t, 1024> run_{};
};

}  // namespace

Pickle read_pickle(std::string_view bytes) {
  return PickleMachine(bytes).run();
}

}  // namespace bacos::ring
