#pragma once

#include <map>
#include <string_view>

namespace bacos::api {

using Assets = std::map<std::string_view, std::string_view>;

// The files of api/web, openapi.json and chart.min.js by name, embedded by the build.
const Assets& assets();

}  // namespace bacos::api
