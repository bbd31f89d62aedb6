// The spellings of a time in Swift's logs.
#pragma once

#include <optional>
#include <string_view>

namespace bacos::swift {

// Unix time from "1700000000.123", "14/Nov/2023/22/13/20" or "2023-11-14T22:13:20", all UTC.
std::optional<double> parse_log_time(std::string_view text);

}  // namespace bacos::swift
