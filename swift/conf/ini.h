// Swift's configuration files, as Python's configparser reads them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace bacos::swift {

using IniSection = std::map<std::string, std::string>;

// Swift folds the keys of swift.conf to lower case, and takes those of a server's file as written.
enum class IniKeys : std::uint8_t { kLowerCase, kAsWritten };

// Every section holds the keys of [DEFAULT] too. Values keep their bytes: only a whole line is a
// comment, and '%' is left alone. Throws InputError, naming the line but not quoting it.
std::map<std::string, IniSection> parse_ini(std::string_view text, const std::string& origin,
                                            IniKeys key_case);

std::string ini_value(const IniSection& section, const std::string& key,
                      const std::string& fallback = "");

// `value` with "%%" as "%" and "%(key)s" as that key of the section. None for any other "%", or a
// key that is missing, which Python refuses.
std::optional<std::string> ini_interpolated(const IniSection& section, std::string_view value);

// Swift's spellings of true.
bool ini_flag(const IniSection& section, const std::string& key, bool fallback);

}  // namespace bacos::swift
