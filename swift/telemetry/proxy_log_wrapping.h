// Undoes what loggers and log collectors do to an access line.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bacos::swift {

// Without the marks that end a syslog datagram or a line, however they were escaped.
std::string_view without_line_end(std::string_view line);

// Other texts that may be the access line: the line with the tabs that rsyslog escaped, and each
// quoted value of a record in JSON, logfmt or CSV.
std::vector<std::string> unwrapped_texts(std::string_view line);

}  // namespace bacos::swift
