// Values as YAML that every reader takes the same way, in the one-line style that diffs well.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bacos::planner {

// In quotes unless it is plainly a name or an IPv4 address.
std::string yaml_text(std::string_view text);

// The keys and values that are added must be YAML already.
class YamlMap {
 public:
  void add(std::string_view key, std::string_view value);
  void add_number(std::string_view key, double value);

  bool empty() const { return entries_.empty(); }
  // "{a: 1, b: 2}"
  std::string line() const;
  // One entry on each line, after the indent.
  std::string block(std::string_view indent) const;

  bool operator==(const YamlMap&) const = default;

 private:
  std::vector<std::string> entries_;
};

}  // namespace bacos::planner
