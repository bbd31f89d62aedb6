#include "cli/core/answer_options.h"

#include <fmt/core.h>

#include <set>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "net/http_client.h"

namespace bacos::cli {
namespace {

api::ClientOptions patient_options(const Remote& remote) {
  api::ClientOptions options = remote.client_options();
  options.timeout = std::chrono::minutes(10);  // the daemon may plan for dozens of designs
  return options;
}

}  // namespace

Query& Query::add_text(const std::string& name, const std::string& value) {
  const char separator = target_.find('?') == std::string::npos ? '?' : '&';
  target_ += fmt::format("{}{}={}", separator, name, net::url_encode(value));
  return *this;
}

Query& Query::add(const std::string& name, std::optional<double> value) {
  return value ? add_text(name, fmt::format("{}", *value)) : *this;
}

void AnswerOptions::add_to(Command& command) {
  report.add_option(command);
  command.flag("--live", live, "Ask the daemon, about its cluster and its traffic");
  remote.add_options(command);
}

Json AnswerOptions::ask(const Query& query) const {
  return api::Client(patient_options(remote)).get(query.target());
}

Json AnswerOptions::ask(const Query& query, const Json& body) const {
  return api::Client(patient_options(remote)).post(query.target(), body);
}

void AnswerOptions::warn_and_report(std::string_view view, const std::string& title,
                                    const Json& document) const {
  print_warnings(document.value("warnings", std::vector<std::string>()));
  report.write(view, title, document);
}

std::string assumptions_text(const Json& document) {
  return paragraph(document.value("assumptions", ""));
}

void require_only_options(const Command& command, std::initializer_list<std::string_view> used) {
  std::set<std::string_view> allowed = {"--json",   "--html",       "--live",   "--url",
                                        "--config", "--token-file", "--ca-file"};
  allowed.insert(used);
  for (const std::string& name : command.given_options()) {
    if (!allowed.contains(name))
      throw InputError(fmt::format("{} does not go with --live: the daemon uses its own", name));
  }
}

}  // namespace bacos::cli
