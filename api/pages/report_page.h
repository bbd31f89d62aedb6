// Any answer as one HTML file that fetches nothing.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"

namespace bacos::api {

// How an answer came about, which a report shows around it.
struct ReportOrigin {
  std::string command_line = {};
  std::string time = {};
  std::vector<std::string> warnings = {};
};

// `view` names a module of web/: for "headroom", headroom.js exports headroomView(), which turns
// the document into a list of nodes. `title` may be any text.
std::string report_page(std::string_view view, const std::string& title, const Json& document,
                        const ReportOrigin& origin = {});

}  // namespace bacos::api
