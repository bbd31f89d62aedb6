#include "swift/telemetry/proxy_log_file.h"

#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <future>
#include <memory>

#include "base/error.h"

namespace bacos::swift {
namespace {

constexpr unsigned kLogChunkBytes = kMiB;

void refuse_other_formats(const Path& path, std::string_view start) {
  for (const auto& [magic, reader] :
       {std::pair<std::string_view, std::string_view>{"\xFD\x37zXZ", "xzcat"},
        {"\x28\xB5\x2F\xFD", "zstdcat"},
        {"BZh", "bzcat"},
        {"PK\x03\x04", "unzip -p"},
        {"LPKSHHRH", "journalctl --file"}}) {
    if (!start.starts_with(magic)) continue;
    throw InputError(fmt::format("{0}: neither text nor gzip; use '{1} {0} | bacos profile -'",
                                 path.string(), reader));
  }
}

// Removes a byte-order mark, and returns whether the text is UTF-16.
bool skip_byte_order_mark(std::string_view& text) {
  const bool marked = text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF");
  text.remove_prefix(marked ? 2 : text.starts_with("\xEF\xBB\xBF") ? 3 : 0);
  const auto is_wide_letter = [&](std::size_t at) {
    return (text[at] == 0) != (text[at + 1] == 0);
  };
  return marked || (text.size() >= 4 && is_wide_letter(0) && is_wide_letter(2));
}

}  // namespace

std::string read_log_file(const Path& path, const LineSplitter::Sink& sink) {
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(
      path == "-" ? ::gzdopen(::dup(STDIN_FILENO), "rb") : ::gzopen(path.c_str(), "rbe"),
      ::gzclose);
  if (!file) throw InputError(fmt::format("{}: cannot read: {}", path.string(), errno_text()));
  ::gzbuffer(file.get(), 64 * kKiB);
  const auto read_into = [&file](std::string buffer) {
    buffer.resize(kLogChunkBytes);
    buffer.resize(std::max(0, ::gzread(file.get(), buffer.data(), kLogChunkBytes)));
    return buffer;
  };
  LineSplitter lines;
  std::string spare;
  bool at_start = true;
  bool wide = false;
  for (std::string current = read_into({}); !current.empty();) {
    // The next chunk is inflated while this one is parsed.
    std::future<std::string> next = std::async(std::launch::async, read_into, std::move(spare));
    std::string_view chunk = current;
    if (std::exchange(at_start, false)) {
      refuse_other_formats(path, chunk);
      wide = skip_byte_order_mark(chunk);
    }
    if (wide) {  // access lines are ASCII
      current = std::string(chunk);
      std::erase(current, '\0');
      chunk = current;
    }
    for (const char other_end : {'\0', '\r'}) {  // raw syslog datagrams end with the first
      if (chunk.find(other_end) != std::string_view::npos)
        std::ranges::replace(current, other_end, '\n');
    }
    lines.feed(chunk, sink);
    spare = std::exchange(current, next.get());
  }
  int code = Z_OK;
  std::string problem = ::gzerror(file.get(), &code);  // begins with the file's name
  if (code != Z_OK && at_start) throw InputError(problem);
  if (code != Z_OK) return problem;
  lines.finish(sink);
  return {};
}

}  // namespace bacos::swift
