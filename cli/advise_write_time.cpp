#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>

#include "api/advice_documents.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise_command.h"
#include "cli/answer_options.h"
#include "cli/output.h"

namespace bacos::cli {
namespace {

struct WriteTimeOptions {
  std::map<std::string, std::optional<double>> figures;
  AnswerOptions answer;
};

Json write_time_answer(const WriteTimeOptions& options) {
  Query query("/v1/advice/write-time");
  api::WriteTimeQuestion question;
  for (const api::WriteTimeFigure& figure : api::write_time_figures()) {
    const std::optional<double> given = options.figures.at(figure.name);
    query.add(figure.name, given);
    if (given) question.*figure.value = *given;
  }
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
