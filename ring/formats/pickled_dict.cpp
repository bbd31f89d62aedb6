#include "ring/formats/pickled_dict.h"

#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "base/json.h"
#include "ring/formats/fields.h"

namespace bacos::ring {
namespace {

// Leaves room for the levels that a ring file puts around a device's keys.
constexpr int kMaxPickledDepth = 24;

bool is_utf8(std::string_view text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return true;
  try {
    std::ignore = Json(text).dump();
    return true;
  } catch (const Json::type_error&) {
    return false;
  }
}

std::string latin1_to_utf8(std::string_view bytes) {
  std::string text;
  for (const unsigned char byte : bytes) {
    if (byte >= 0x80) text += static_cast<char>(0xC0 | byte >> 6);
    text += static_cast<char>(byte >= 0x80 ? byte & 0xBF : byte);
  }
  return text;
}

}  // namespace

PickledDict::PickledDict(std::string_view bytes) : pickle_(read_pickle(bytes)) {
  if (pickle_.root.kind != PickleValue::Kind::kDict) throw InputError("the pickle is not a dict");
}

std::optional<PickleValue> PickledDict::find(std::string_view key) {
  const std::vector<PickleValue>& items = pickle_.container(pickle_.root).items;
  for (std::size_t end = items.size(); end > 0; end -= 2) {
    if (!items[end - 2].is_string() || pickle_.text(items[end - 2]) != key) continue;
    if (items[end - 1].kind == PickleValue::Kind::kNone) break;
    return items[end - 1];
  }
  return std::nullopt;
}

Json PickledDict::to_json(std::initializer_list<const char*> keys) {
  Json object = Json::object();
  for (const char* key : keys) {
    if (const auto value = find(key)) {
      object[key] = naming_file(key, [&] { return convert(*value, 0); });
    }
  }
  return object;
}

Row PickledDict::take_numbers(const PickleValue& list, std::string_view key) {
  if (list.kind != PickleValue::Kind::kList || !pickle_.container(list).items.empty()) {
    throw InputError(fmt::format("{} holds something other than numbers from 0 to 65535", key));
  }
  return std::exchange(pickle_.container(list).numbers, {});
}

std::optional<Row> PickledDict::take_row(const char* key) {
  const auto list = find(key);
  return list ? std::optional(take_numbers(*list, key)) : std::nullopt;
}

Table PickledDict::take_table(const char* key) {
  const auto list = find(key);
  if (!list) return {};
  if (list->kind != PickleValue::Kind::kList || !pickle_.container(*list).numbers.empty() ||
      pickle_.container(*list).items.size() > kMaxRows) {
    throw InputError(fmt::format("{} is not a list of at most {} rows", key, kMaxRows));
  }
  Table table;
  for (const PickleValue& row : pickle_.container(*list).items) {
    table.push_back(take_numbers(row, key));
  }
  return table;
}

std::string PickledDict::convert_text(const PickleValue& value) {
  text_bytes_ += value.length;
  if (text_bytes_ > kMaxMetadataBytes) throw InputError("too much text");
  const std::string_view text = pickle_.text(value);
  if (is_utf8(text)) return std::string(text);
  if (value.kind == PickleValue::Kind::kBytes) return latin1_to_utf8(text);
  throw InputError(fmt::format("the text at byte {} is not UTF-8", value.payload));
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is bounded
Json PickledDict::convert(const PickleValue& value, int depth) {
  using Kind = PickleValue::Kind;
  if (++values_ > kMaxMetadataValues) throw InputError("too many values");
  if (value.is_string()) return convert_text(value);
  if (value.kind == Kind::kNone) return nullptr;
  if (value.kind == Kind::kBool) return value.payload != 0;
  if (value.kind == Kind::kInteger) return value.payload;
  if (value.kind == Kind::kArrayClass) throw InputError("a class stands where a value should");
  if (value.kind != Kind::kFloat) return convert_container(value, depth);
  const auto number = std::bit_cast<double>(value.payload);
  if (!std::isfinite(number)) throw InputError(fmt::format("{} is not a finite number", number));
  return number;
}

// NOLINTNEXTLINE(misc-no-recursion): the depth is bounded
Json PickledDict::convert_container(const PickleValue& value, int depth) {
  if (depth == kMaxPickledDepth) throw InputError("values nest too deep");
  const PickleContainer& container = pickle_.container(value);
  if (value.kind != PickleValue::Kind::kDict) {
    values_ += container.numbers.size();
    if (values_ > kMaxMetadataValues) throw InputError("too many values");
    Json list = container.numbers;
    for (const PickleValue& item : container.items) list.push_back(convert(item, depth + 1));
    return list;
  }
  Json object = Json::object();
  for (std::size_t at = 0; at < container.items.size(); at += 2) {
    const PickleValue& key = container.items[at];
    if (key.kind > PickleValue::Kind::kBytes) throw InputError("a key is not a text or a number");
    object[key.is_string() ? convert_text(key) : convert(key, depth + 1).dump()] =
        convert(container.items[at + 1], depth + 1);
  }
  return object;
}

}  // namespace bacos::ring
