// Numbers and their units, as people write them in a table's cells and headings.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bacos {

inline constexpr int kDaySeconds = 86'400;

enum class Dimension : std::uint8_t { kCount, kBytes, kSeconds, kPercent, kMoney };

struct Unit {
  Dimension dimension = Dimension::kCount;
  double worth = 1;           // in bytes or seconds
  std::string currency = {};  // for money: as written, with a code in capitals
};

// "GB", "TiB", "hours", "%", "$" or "EUR", in any case. A size of one letter, such as "T", is a
// power of 1024, as `df -h` and `lsblk` print it.
std::optional<Unit> unit_named(std::string_view name);

// Whether both can be one currency, as "$" and "USD" can. An empty one fits any.
bool same_currency(std::string_view one, std::string_view other);

// A cell cut into its digits and the unit before or after them: "4 TB", "$600", "200 MB/s".
struct WrittenQuantity {
  std::string_view digits;
  std::string_view unit;
};
WrittenQuantity split_unit(std::string_view cell);

// The digits' value with either decimal mark, the other one grouping thousands. Both are there for
// "1,234", and neither for what is no number.
struct Readings {
  std::optional<double> with_point;
  std::optional<double> with_comma;

  bool is_number() const { return with_point || with_comma; }
  bool is_ambiguous() const { return with_point && with_comma && with_point != with_comma; }
};
Readings readings_of(std::string_view digits);

// In lower case: "Read (MB/s)" and "readMbPerSecond" give read, mb, s.
std::vector<std::string> heading_words(std::string_view heading);

}  // namespace bacos
