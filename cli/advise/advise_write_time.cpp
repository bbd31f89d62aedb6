#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>

#include "api/documents/advice_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise/advise_command.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

struct WriteTimeOptions {
  std::map<std::string, std::optional<double>> figures;
  std::vector<std::string> observed;
  AnswerOptions answer;
};

api::ObservedWrite parse_observed_write(const std::string& text) {
  constexpr double kLeast = 0.001;
  constexpr double kMost = 1e12;
  std::vector<double> figures;
  for (const std::string_view part : split(text, ','))
    figures.push_back(parse_number(trim(part)).value_or(0));
  if (figures.size() != 4 || figures[0] < 1 || std::ranges::min(figures) < kLeast ||
      std::ranges::max(figures) > kMost) {
    throw InputError(
        fmt::format("--observed {}: expected senders, MiB per sender, KiB per request and seconds, "
                    "as in 2,4096,1024,95",
                    text));
  }
  return {figures[0], figures[1], figures[2], figures[3]};
}

Json write_time_answer(const WriteTimeOptions& options) {
  Query query("/v1/advice/write-time");
  api::WriteTimeQuestion question;
  for (const api::WriteTimeFigure& figure : api::write_time_figures()) {
    const std::optional<double> given = options.figures.at(figure.name);
    query.add(figure.name, given);
    if (given) question.*figure.value = *given;
  }
  for (const std::string& text : options.observed)
    question.observed.push_back(parse_observed_write(text));
  if (options.answer.live && !question.observed.empty())
    throw InputError("--observed works only without --live");
  return options.answer.live ? options.answer.ask(query) : api::write_time_document(question);
}

std::string write_time_text(const Json& document) {
  return fmt::format(
      "Synced to disk, as Swift writes: {:.3f} s\nBuffered ({} the cache): {:.3f} s\nThe network "
      "carries {}/s.\n{}",
      document.value("synced_seconds", 0.0),
      document.value("fits_in_cache", false) ? "within" : "overflowing",
      document.value("buffered_seconds", 0.0),
      format_bytes(document.value("network_bytes_per_second", 0.0)), assumptions_text(document));
}

}  // namespace

void add_write_time_advice(Command& advise) {
  auto options = std::make_shared<WriteTimeOptions>();
  Command command = advise.subcommand("write-time", "How long a bulk write takes");
  for (const api::WriteTimeFigure& figure : api::write_time_figures()) {
    std::string name = std::string("--") + figure.name;
    std::ranges::replace(name, '_', '-');
    const double usual = api::WriteTimeQuestion().*figure.value;
    command
        .option(name, options->figures[figure.name],
                usual > 0 ? fmt::format("{} (default: {:g})", figure.help, usual) : figure.help)
        .range(figure.least, figure.most);
  }
  command
      .option("--observed", options->observed,
              "A measured write to these receivers, to calibrate on; repeat it")
      .value_name("SENDERS,MIB,REQUEST_KIB,SECONDS");
  options->answer.add_to(command);
  command.example("bacos advise write-time --senders 8 --receivers 4 --mib-per-sender 64");
  command.example("bacos advise write-time --live --senders 8 --mib-per-sender 4096");
  command.action([options](const Output& output) {
    const Json document = write_time_answer(*options);
    options->answer.report.write("timing", "How long will it take?", document);
    output.result(document, write_time_text(document));
    return kExitOk;
  });
}

}  // namespace bacos::cli
