#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/files.h"

namespace bacos {

// \r\n and a lone \r become \n, as they do when Python reads text.
std::string with_unix_line_ends(std::string_view text);

// A text file as UTF-8 with \n line ends, whether it was saved as UTF-8, UTF-16, UTF-32 or
// Windows-1252, with or without a byte-order mark. Throws InputError for binary data.
std::string decode_text(std::string_view bytes, std::string_view source);
std::string read_text_file(const Path& path, std::size_t max_bytes);

// Also strips no-break and zero-width spaces.
std::string_view trim(std::string_view text);
std::string to_lower(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& parts, std::string_view separator);

// The whole text as a finite number in C notation.
std::optional<double> parse_number(std::string_view text);

// The candidate that a mistyped name most likely meant; empty if there are none.
std::string nearest_name(std::string_view name, const std::vector<std::string>& candidates);

// Control characters escaped, so that users' text cannot forge a log line or steer a terminal.
std::string printable(std::string_view text);

std::string counted(std::size_t count, std::string_view noun);  // "1 disk", "2 disks"
std::string format_bytes(double bytes);                         // "1.5 GB"
std::string format_duration(double seconds);                    // "3 min 20 s"
std::string format_utc(double unix_seconds);                    // "2026-01-31T12:00:00Z"

}  // namespace bacos
