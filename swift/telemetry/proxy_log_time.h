// The spellings of times and of other values in Swift's logs.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bacos::swift {

// Unix time from "1700000000.123", "14/Nov/2023/22/13/20", "2023-11-14T22:13:20" or
// "Tue%20Nov%2014%2022:13:20%202023", all UTC.
std::optional<double> parse_log_time(std::string_view text);

// The same from text in a format of strptime().
std::optional<double> parse_time_as(const std::string& text, const std::string& format);

std::string percent_decoded(std::string_view text);

}  // namespace bacos::swift
