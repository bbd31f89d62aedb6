// Typed values from a YAML tree. Each throws InputError as "SOURCE:LINE: cause".
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "planner/cluster/yaml_tree.h"

namespace bacos::planner {

// `what` names the value in a message: "port", or "a server".
class YamlValues {
 public:
  explicit YamlValues(std::string source) : source_(std::move(source)) {}

  const std::string& source() const { return source_; }
  [[noreturn]] void fail(int line, std::string_view cause) const;
  [[noreturn]] void fail_unknown(int line, std::string_view what, const std::string& name,
                                 const std::vector<std::string>& known) const;

  // A missing value counts as an empty map or list.
  const std::vector<YamlNode::Entry>& entries(const YamlNode& node, std::string_view what) const;
  const std::vector<YamlNode::Pointer>& items(const YamlNode& node, std::string_view what) const;
  void require_keys_among(const YamlNode& map, std::string_view what,
                          const std::vector<std::string>& keys) const;
  const YamlNode& required(const YamlNode& map, std::string_view what, std::string_view key) const;

  const std::string& text(const YamlNode& node, std::string_view what) const;
  double number(const YamlNode& node, std::string_view what, double least, double most) const;
  std::int64_t integer(const YamlNode& node, std::string_view what, std::int64_t least,
                       std::int64_t most) const;
  bool boolean(const YamlNode& node, std::string_view what) const;
  // An IP address or a host name, as ring::canonical_host() spells it.
  std::string host(const YamlNode& node, std::string_view what) const;

 private:
  std::string source_;
};

}  // namespace bacos::planner
