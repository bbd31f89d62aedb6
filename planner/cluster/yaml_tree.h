// One YAML document as a bounded tree, with aliases and merge keys resolved. The only user of
// yaml-cpp, whose own tree has no limits, keeps duplicate keys and does not merge.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace bacos::planner {

// Both count an alias as a copy of what it names.
inline constexpr int kMaxYamlDepth = 16;
inline constexpr std::size_t kMaxYamlValues = 1'000'000;

struct YamlNode {
  enum class Kind : std::uint8_t { kNull, kText, kList, kMap };
  using Pointer = std::shared_ptr<const YamlNode>;

  struct Entry {
    std::string key;
    int line = 0;
    Pointer value;
  };

  Kind kind = Kind::kNull;
  int line = 0;
  std::string text;
  bool quoted = false;
  std::vector<Pointer> items;
  std::vector<Entry> entries;
  // Of this node with all under it.
  std::size_t values = 1;
  int depth = 0;

  // Null if there is no such key.
  const YamlNode* find(std::string_view key) const;
};

// Never null. Throws InputError as "SOURCE:LINE: cause".
YamlNode::Pointer parse_yaml(const std::string& text, const std::string& source);

}  // namespace bacos::planner
