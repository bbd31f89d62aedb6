// What the commands share that answer from files or, with --live, from a daemon.
#pragma once

#include <initializer_list>
#include <optional>
#include <string>

#include "cli/core/html_report.h"
#include "cli/core/remote.h"

namespace bacos::cli {

// A target with a query, such as "/v1/profile?policy=1".
class Query {
 public:
  explicit Query(std::string path) : target_(std::move(path)) {}

  Query& add_text(const std::string& name, const std::string& value);
  // Leaves an absent value out.
  Query& add(const std::string& name, std::optional<double> value);
  const std::string& target() const { return target_; }

 private:
  std::string target_;
};

struct AnswerOptions {
  // This object must outlive the command's action.
  void add_to(Command& command);

  // Both throw as api::Client does.
  Json ask(const Query& query) const;
  Json ask(const Query& query, const Json& body) const;

  // Prints the document's warnings, and writes the report if one is wanted.
  void warn_and_report(std::string_view view, const std::string& title, const Json& document) const;

  bool live = false;
  Remote remote;
  HtmlReport report;
};

// The line that ends every answer.
std::string assumptions_text(const Json& document);

// Throws InputError if the user gave an option that --live would ignore. `used` are those that it
// heeds, besides the ones above and --json.
void require_only_options(const Command& command, std::initializer_list<std::string_view> used);

}  // namespace bacos::cli
