#include "base/json.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"

namespace bacos {
namespace {

// Checked before parsing, because copying and comparing a document recurse.
bool nests_too_deep(std::string_view text) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '"') {
      in_string = !in_string;
    } else if (in_string) {
      if (letter == '\\') ++at;
    } else if (letter == '[' || letter == '{') {
      if (++depth > kMaxJsonDepth) return true;
    } else if (letter == ']' || letter == '}') {
      --depth;
    }
  }
  return false;
}

}  // namespace

Json parse_json(std::string_view text, std::string_view source) {
  if (nests_too_deep(text)) {
    throw InputError(fmt::format("{}: JSON nests deeper than {} levels", source, kMaxJsonDepth));
  }
  try {
    return Json::parse(text);
  } catch (const Json::exception& error) {
    std::string_view cause = error.what();
    cause.remove_prefix(cause.find("] ") + 2);
    // The text last read may be long, or a secret.
    cause = cause.substr(0, cause.find("; last read"));
    throw InputError(
        fmt::format("{}: not valid JSON: {}", source, printable(cause.substr(0, 200))));
  }
}

std::string dump_json(const Json& document, int indent) {
  return document.dump(indent, ' ', false, Json::error_handler_t::replace);
}

}  // namespace bacos
