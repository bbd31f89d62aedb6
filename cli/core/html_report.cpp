#include "cli/core/html_report.h"

#include <ctime>
#include <fstream>

#include "base/error.h"
#include "base/text.h"
#include "cli/core/output.h"

namespace bacos::cli {

api::ReportOrigin report_origin(const Command& command) {
  return {command.command_line(), format_utc(static_cast<double>(std::time(nullptr))),
          printed_warnings()};
}

void HtmlReport::add_option(Command& command) {
  command_ = command;
  command.option("--html", file_, "Also write a report with charts, as one file")
      .value_name("FILE");
}

void HtmlReport::check() const {
  if (!file_) return;
  std::error_code ignored;
  if (!std::filesystem::is_directory(file_->parent_path() / ".", ignored))
    throw InputError(file_->string() + ": its folder does not exist");
  if (!std::filesystem::exists(*file_, ignored)) return;
  if (std::filesystem::is_regular_file(*file_, ignored)) {
    constexpr std::string_view kPageStart = "<!doctype html";
    std::string start(kPageStart.size(), '\0');
    std::ifstream page(*file_);
    page.read(start.data(), static_cast<std::streamsize>(start.size()));
    if (page.is_open() && (page.gcount() == 0 || to_lower(start) == kPageStart)) return;
  }
  throw InputError(file_->string() + ": --html would replace it, and it is not a web page");
}

void HtmlReport::write(std::string_view view, const std::string& title,
                       const Json& document) const {
  if (!file_) return;
  check();
  const api::ReportOrigin origin = command_ ? report_origin(*command_) : api::ReportOrigin();
  write_file_atomically(*file_, api::report_page(view, title, document, origin));
}

}  // namespace bacos::cli
