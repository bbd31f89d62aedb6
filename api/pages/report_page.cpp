#include "api/pages/report_page.h"

#include <fmt/core.h>

#include <set>

#include "api/pages/assets.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::api {
namespace {

// A page that is one file cannot import, so its modules are joined, each after those it uses. An
// import must stand on one line, and the modules' top-level names must differ.
void join_module(const std::string& name, std::set<std::string>& joined, std::string& script) {
  if (!joined.insert(name).second) return;
  for (const std::string_view line : split(assets().at(name), '\n')) {
    if (line.starts_with("import ")) {
      const std::size_t start = line.rfind("./") + 2;
      join_module(std::string(line.substr(start, line.rfind('"') - start)), joined, script);
    } else {
      script.append(line).append("\n");
    }
  }
}

// Without a "<", no text can end the script element that holds the document.
std::string json_for_script_element(const Json& document) {
  std::string text;
  for (const char letter : dump_json(document)) {
    text += letter == '<' ? std::string_view("\\u003c") : std::string_view(&letter, 1);
  }
  return text;
}

}  // namespace

std::string report_page(std::string_view view, const std::string& title, const Json& document,
                        const ReportOrigin& origin) {
  std::set<std::string> joined;
  std::string script;
  join_module("report.js", joined, script);
  join_module(fmt::format("{}.js", view), joined, script);
  script += fmt::format("showReport({}View);\n", view);
  return fmt::format(fmt::runtime(assets().at("report.html")),
                     fmt::arg("style", assets().at("style.css")),
                     fmt::arg("chart_library", assets().at("chart.min.js")),
                     fmt::arg("data", json_for_script_element({{"title", title},
                                                               {"answer", document},
                                                               {"command", origin.command_line},
                                                               {"time", origin.time},
                                                               {"warnings", origin.warnings}})),
                     fmt::arg("script", script));
}

}  // namespace bacos::api
