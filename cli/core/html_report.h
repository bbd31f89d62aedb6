// The --html option of commands whose answer has a chart.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "api/pages/report_page.h"
#include "base/json_fwd.h"
#include "cli/core/command.h"

namespace bacos::cli {

// The command line, and the warnings that were printed so far.
api::ReportOrigin report_origin(const Command& command);

class HtmlReport {
 public:
  // The report must live as long as the command's action.
  void add_option(Command& command);
  // Throws InputError unless the file is new, empty or a page, so that a slip of the hand cannot
  // replace a builder or a log. Long commands call it before they start.
  void check() const;
  // Does nothing without the option. The arguments are api::report_page()'s.
  void write(std::string_view view, const std::string& title, const Json& document) const;

 private:
  std::optional<Path> file_;
  std::optional<Command> command_;
};

}  // namespace bacos::cli
