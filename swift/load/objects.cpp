#include "swift/load/objects.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

constexpr int kRecordVersion = 2;
constexpr std::size_t kMaxRecordBytes = 1024 * kMiB;

// SplitMix64's finaliser. Records outlive builds, so content must never change.
std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
  value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
  return value ^ (value >> 31U);
}

void read_record_line(const Json& line, ObjectRecord& record, std::set<std::string>& forgotten) {
  if (!record.container.empty() && line.contains("forget")) {
    forgotten.insert(line.at("forget").get<std::string>());
  } else if (!record.container.empty()) {
    const Json& size = line.at("bytes");
    const Json segment_size = line.value("segment_bytes", Json(0U));
    LoadObject object{line.at("name").get<std::string>(), size.get<std::uint64_t>(),
                      segment_size.get<std::uint64_t>()};
    // An empty name would address the container itself.
    if (object.name.empty() || !size.is_number_unsigned() || !segment_size.is_number_unsigned()) {
      throw InputError("an object needs a name and a whole number of bytes");
    }
    if (object.segments() > kMaxSegments) {
      throw InputError(fmt::format("a large object has at most {} segments", kMaxSegments));
    }
    record.objects.push_back(std::move(object));
  } else if (line.at("version") == 1 || line.at("version") == kRecordVersion) {
    record.container = line.at("container").get<std::string>();
  } else {
    throw InputError(fmt::format("this bacos reads only records up to version {}", kRecordVersion));
  }
}

}  // namespace

void fill_content(std::string_view name, std::uint64_t offset, std::span<char> out) {
  std::uint64_t key = 0;
  for (const char c : name) key = scramble(key + static_cast<unsigned char>(c));
  char* next = out.data();
  for (const std::uint64_t end = offset + out.size(); offset < end;) {
    std::uint64_t word = scramble(key + (offset / 8 + 1) * 0x9e3779b97f4a7c15U) >> (offset % 8 * 8);
    for (const std::uint64_t stop = std::min(end, offset / 8 * 8 + 8); offset < stop; ++offset) {
      *next++ = static_cast<char>(word);
      word >>= 8U;
    }
  }
}

ObjectRecord read_record(const std::filesystem::path& path) {
  const std::string text = read_text_file(path, kMaxRecordBytes);
  const std::vector<std::string_view> lines = split(text, '\n');
  ObjectRecord record;
  std::set<std::string> forgotten;
  for (std::size_t index = 0; index < lines.size(); ++index) {
    if (trim(lines[index]).empty()) continue;
    const Json line = Json::parse(lines[index], nullptr, false);
    if (line.is_discarded() && index + 1 == lines.size()) break;
    try {
      if (!line.is_object()) throw InputError("this is not a JSON object");
      read_record_line(line, record, forgotten);
    } catch (const std::exception& error) {
      throw InputError(fmt::format("{}, line {}: not a record of `bacos load`: {}", path.string(),
                                   index + 1, error.what()));
    }
  }
  if (record.container.empty()) {
    throw InputError(fmt::format("{}: not a record of `bacos load`: no container", path.string()));
  }
  std::erase_if(record.objects,
                [&](const LoadObject& each) { return forgotten.contains(each.name); });
  return record;
}

RecordWriter::RecordWriter(std::filesystem::path path, const std::string& container)
    : path_(std::move(path)) {
  std::error_code absent;
  ObjectRecord record{container, {}};
  if (std::filesystem::file_size(path_, absent) > 0 && !absent) record = read_record(path_);
  if (record.container != container) {
    throw InputError(fmt::format("{} records the container {}, not {}", path_.string(),
                                 record.container, container));
  }
  // Written afresh, so that new lines follow neither a torn one nor another encoding.
  std::string text = dump_json({{"version", kRecordVersion}, {"container", container}}) + "\n";
  for (const LoadObject& object : record.objects) text += line_of(object);
  write_file_atomically(path_, text);
  file_.open(path_, std::ios::app | std::ios::binary);
}

void RecordWriter::append(const LoadObject& object) {
  write(line_of(object));
}

void RecordWriter::forget(const LoadObject& object) {
  write(dump_json({{"forget", object.name}}) + "\n");
}

void RecordWriter::write(const std::string& line) {
  if (!(file_ << line << std::flush)) {
    throw Error(fmt::format("cannot write {}: {}", path_.string(), errno_text()));
  }
}

std::string RecordWriter::line_of(const LoadObject& object) {
  Json line{{"name", object.name}, {"bytes", object.size_bytes}};
  if (object.segment_bytes > 0) line["segment_bytes"] = object.segment_bytes;
  return dump_json(line) + "\n";
}

}  // namespace bacos::swift
