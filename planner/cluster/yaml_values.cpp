#include "planner/cluster/yaml_values.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "ring/naming.h"

namespace bacos::planner {
namespace {

std::string shown_value(const YamlNode& node) {
  if (node.kind == YamlNode::Kind::kNull) return "empty";
  if (node.kind == YamlNode::Kind::kText) return fmt::format("\"{}\"", node.text);
  return node.kind == YamlNode::Kind::kList ? "a list" : "a map";
}

// YAML lets underscores group digits.
std::optional<double> number_in(const YamlNode& node) {
  std::string digits = node.text;
  std::erase(digits, '_');
  if (digits.starts_with('+')) digits.erase(0, 1);
  return parse_number(digits);
}

bool is_host(const std::string& text) {
  std::array<char, sizeof(in6_addr)> address{};
  if (text.find('\0') != std::string::npos) return false;
  if (text.find(':') != std::string::npos)
    return inet_pton(AF_INET6, text.c_str(), address.data()) == 1;
  if (text.find_first_not_of("0123456789.") == std::string::npos)
    return inet_pton(AF_INET, text.c_str(), address.data()) == 1;
  constexpr std::size_t kLongestHostName = 255;
  return text.size() <= kLongestHostName && !text.starts_with('-') &&
         std::ranges::all_of(text, [](unsigned char letter) {
           return std::isalnum(letter) != 0 || letter == '-' || letter == '.' || letter == '_';
         });
}

}  // namespace

void YamlValues::fail(int line, std::string_view cause) const {
  throw InputError(fmt::format("{}:{}: {}", source_, line, printable(cause)));
}

void YamlValues::fail_unknown(int line, std::string_view what, const std::string& name,
                              const std::vector<std::string>& known) const {
  constexpr std::size_t kMostNamesToCompare = 1000;
  std::string cause = fmt::format("{} \"{}\"", what, name);
  if (!known.empty() && known.size() <= kMostNamesToCompare)
    cause += fmt::format("; did you mean \"{}\"?", nearest_name(name, known));
  fail(line, cause);
}

const std::vector<YamlNode::Entry>& YamlValues::entries(const YamlNode& node,
                                                        std::string_view what) const {
  if (node.kind != YamlNode::Kind::kMap && node.kind != YamlNode::Kind::kNull)
    fail(node.line, fmt::format("{} must be a map of keys, but is {}", what, shown_value(node)));
  return node.entries;
}

const std::vector<YamlNode::Pointer>& YamlValues::items(const YamlNode& node,
                                                        std::string_view what) const {
  if (node.kind != YamlNode::Kind::kList && node.kind != YamlNode::Kind::kNull)
    fail(node.line, fmt::format("{} must be a list, but is {}", what, shown_value(node)));
  return node.items;
}

void YamlValues::require_keys_among(const YamlNode& map, std::string_view what,
                                    const std::vector<std::string>& keys) const {
  for (const auto& [key, line, value] : entries(map, what)) {
    if (std::ranges::find(keys, key) != keys.end()) continue;
    if (value->kind == YamlNode::Kind::kNull && parse_number(key))
      fail(line, fmt::format("a comma stands before {}; write numbers without commas", key));
    if (key.find(':') != std::string::npos)
      fail(line, fmt::format("\"{}\" needs a space after its colon", key));
    fail_unknown(line, fmt::format("{} has the unknown key", what), key, keys);
  }
}

const YamlNode& YamlValues::required(const YamlNode& map, std::string_view what,
                                     std::string_view key) const {
  const YamlNode* value = map.find(key);
  if (value == nullptr) fail(map.line, fmt::format("{} needs the key \"{}\"", what, key));
  return *value;
}

const std::string& YamlValues::text(const YamlNode& node, std::string_view what) const {
  if (node.kind != YamlNode::Kind::kText)
    fail(node.line, fmt::format("{} must be one value, but is {}", what, shown_value(node)));
  return node.text;
}

double YamlValues::number(const YamlNode& node, std::string_view what, double least,
                          double most) const {
  const std::optional<double> value = number_in(node);
  if (!value || *value < least || *value > most) {
    fail(node.line, fmt::format("{} must be a plain number from {} to {}, but is {}", what, least,
                                most, shown_value(node)));
  }
  return *value;
}

std::int64_t YamlValues::integer(const YamlNode& node, std::string_view what, std::int64_t least,
                                 std::int64_t most) const {
  const std::optional<double> value = number_in(node);
  if (!value || *value != std::floor(*value) || *value < static_cast<double>(least) ||
      *value > static_cast<double>(most)) {
    fail(node.line, fmt::format("{} must be a whole number from {} to {}, but is {}", what, least,
                                most, shown_value(node)));
  }
  return static_cast<std::int64_t>(*value);
}

bool YamlValues::boolean(const YamlNode& node, std::string_view what) const {
  const std::string word = to_lower(node.text);
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  fail(node.line, fmt::format("{} must be true or false, but is {}", what, shown_value(node)));
}

std::string YamlValues::host(const YamlNode& node, std::string_view what) const {
  // Without quotes, YAML reads [::1] as a list.
  std::string name = text(node.items.size() == 1 ? *node.items.front() : node, what);
  if (name.starts_with('[') && name.ends_with(']')) name = name.substr(1, name.size() - 2);
  if (!is_host(name)) {
    fail(node.line, fmt::format("{} must be an IP address or a host name, without a port, but is "
                                "\"{}\"",
                                what, name));
  }
  return ring::canonical_host(name);
}

}  // namespace bacos::planner
