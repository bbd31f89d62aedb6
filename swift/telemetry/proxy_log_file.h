// Streams a whole log file.
#pragma once

#include <string>

#include "base/files.h"
#include "swift/telemetry/proxy_log_follower.h"

namespace bacos::swift {

// Plain or gzipped, in UTF-8 or UTF-16; "-" is standard input. Returns why it stopped before the
// end, as in a truncated archive, or "". Throws InputError if it cannot read the file at all.
std::string read_log_file(const Path& path, const LineSplitter::Sink& sink);

}  // namespace bacos::swift
