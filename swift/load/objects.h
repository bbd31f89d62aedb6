// The load generator's objects: their content, and the record of those that Swift acknowledged.
#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bacos::swift {

inline constexpr std::uint64_t kMaxObjectBytes = 5ULL << 30U;  // Swift's default limit
inline constexpr std::uint64_t kMaxSegments = 1000;            // likewise

struct LoadObject {
  std::string name;
  std::uint64_t size_bytes = 0;
  std::uint64_t segment_bytes = 0;  // above 0 in a static large object

  [[nodiscard]] std::uint64_t segments() const {
    return segment_bytes == 0 || size_bytes == 0 ? 0 : (size_bytes - 1) / segment_bytes + 1;
  }
  bool operator==(const LoadObject&) const = default;
};

// The bytes of the object `name` from `offset` on. Content follows from the name alone, so any
// object can be checked later without a copy. It does not compress.
void fill_content(std::string_view name, std::uint64_t offset, std::span<char> out);

// A record is JSON lines: {"version":2,"container":NAME}, then {"name":NAME,"bytes":N} for each
// object, with "segment_bytes" if it is a large one. {"forget":NAME} takes an object off the
// record. Version 1 has neither of those two.
struct ObjectRecord {
  std::string container;
  std::vector<LoadObject> objects;
};

// Throws InputError, with the line. A last line that a crash cut short is left out.
[[nodiscard]] ObjectRecord read_record(const std::filesystem::path& path);

// Appends to a record, which it creates if need be. One writer per file at a time.
class RecordWriter {
 public:
  // Throws InputError if the file is not a record of this container.
  RecordWriter(std::filesystem::path path, const std::string& container);
  void append(const LoadObject& object);
  void forget(const LoadObject& object);

 private:
  static std::string line_of(const LoadObject& object);
  void write(const std::string& line);

  std::filesystem::path path_;
  std::ofstream file_;
};

}  // namespace bacos::swift
