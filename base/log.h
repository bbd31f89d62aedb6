#pragma once

#include <fmt/core.h>

#include <string_view>

// The process's log, on standard error. Thread-safe. Control characters are escaped.
namespace bacos::log {

enum class Level { kDebug, kInfo, kWarning, kError, kOff };

void set_level(Level least);
void write(Level level, std::string_view message);

template <typename... Values>
void debug(fmt::format_string<Values...> format, Values&&... values) {
  write(Level::kDebug, fmt::format(format, std::forward<Values>(values)...));
}

template <typename... Values>
void info(fmt::format_string<Values...> format, Values&&... values) {
  write(Level::kInfo, fmt::format(format, std::forward<Values>(values)...));
}

template <typename... Values>
void warning(fmt::format_string<Values...> format, Values&&... values) {
  write(Level::kWarning, fmt::format(format, std::forward<Values>(values)...));
}

template <typename... Values>
void error(fmt::format_string<Values...> format, Values&&... values) {
  write(Level::kError, fmt::format(format, std::forward<Values>(values)...));
}

}  // namespace bacos::log
