// What the formats share.
#pragma once

#include <fmt/core.h>

#include <charconv>
#include <map>
#include <string>

#include "base/error.h"
#include "base/json.h"
#include "planner/rules/inputs.h"

namespace bacos::planner {

// The library's message without its code.
inline std::string cause_of(const Json::exception& error) {
  const std::string message = error.what();
  return message.substr(message.find("] ") + 2);
}

// A map by device id is an object with the id as key.
template <typename Value>
Json by_device_json(const std::map<DeviceId, Value>& values) {
  Json document = Json::object();
  for (const auto& [id, value] : values) document[std::to_string(id)] = value;
  return document;
}

template <typename Value>
std::map<DeviceId, Value> by_device_from(const Json& document) {
  std::map<DeviceId, Value> values;
  for (const auto& item : document.items()) {
    const std::string& key = item.key();
    DeviceId id = 0;
    if (std::from_chars(key.data(), key.data() + key.size(), id).ec != std::errc()) {
      throw InputError(fmt::format("\"{}\" is not a device id", key));
    }
    values[id] = item.value().template get<Value>();
  }
  return values;
}

}  // namespace bacos::planner
