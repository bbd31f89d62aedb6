#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "base/files.h"

namespace bacos {

// One table of a TOML file. Each getter returns its fallback when the key is absent, and throws an
// InputError with the file, the line and the cause when the value does not fit. Read every key
// that the table may hold, then call reject_unknown_keys() on the root. Copies share their state;
// not thread-safe.
class Settings {
 public:
  static Settings load(const Path& path);
  static Settings parse(std::string_view bytes, const Path& path);

  // An absent table reads as an empty one.
  Settings table(const std::string& key) const;
  // An array of tables: [[key]].
  std::vector<Settings> tables(const std::string& key) const;
  // For a table whose keys are the user's own names.
  std::vector<std::string> keys() const;

  bool has(const std::string& key) const;
  bool is_text(const std::string& key) const;
  bool flag(const std::string& key, bool fallback) const;
  double number(const std::string& key, double fallback, double min, double max) const;
  std::int64_t integer(const std::string& key, std::int64_t fallback, std::int64_t min,
                       std::int64_t max) const;
  std::string text(const std::string& key, const std::string& fallback = "") const;
  // The first of `choices` is the fallback.
  std::string choice(const std::string& key, const std::vector<std::string>& choices) const;
  // A relative path starts at the file's folder.
  Path path(const std::string& key, const Path& fallback = {}) const;
  // The value of `key`, or the trimmed content of the file that `key`_file names.
  std::string secret(const std::string& key) const;
  // A single value reads as a list of one.
  std::vector<std::string> texts(const std::string& key) const;
  std::vector<Path> paths(const std::string& key) const;
  std::vector<double> numbers(const std::string& key, const std::vector<double>& fallback,
                              double min, double max) const;

  InputError error(const std::string& key, std::string_view cause) const;
  // Throws for the first key at or below this table that nobody read, with the nearest valid one.
  void reject_unknown_keys() const;

 private:
  struct State;
  explicit Settings(std::shared_ptr<State> state) : state_(std::move(state)) {}

  std::shared_ptr<State> state_;
};

}  // namespace bacos
