#include <fmt/core.h>

#include <memory>

#include "api/documents/setup_documents.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "setup/doctor.h"

namespace bacos::cli {
namespace {

struct DoctorArguments {
  Path config = "/etc/bacos/bacos.toml";
  double listen_seconds = 3;
};

int run_doctor(const Output& output, const DoctorArguments& arguments) {
  const Json document = api::doctor_document(
      setup::diagnose(daemon::load_config(arguments.config), arguments.listen_seconds));
  std::string text;
  for (const Json& check : document.at("checks")) {
    const auto field = [&](const char* key) { return printable(check.at(key).get<std::string>()); };
    const std::string verdict = field("verdict");
    const Colour colour = verdict == "ok"        ? Colour::kGreen
                          : verdict == "warning" ? Colour::kYellow
                                                 : Colour::kRed;
    text += fmt::format("{}  {:11}  {}\n", coloured(fmt::format("{:7}", verdict), colour),
                        field("check"), field("detail"));
    if (!field("fix").empty()) text += fmt::format("{:22}Fix: {}\n", "", field("fix"));
  }
  output.result(document, text);
  return document.at("healthy") == true ? kExitOk : kExitFinding;
}

void add_doctor_commands(Command& root) {
  auto given = std::make_shared<DoctorArguments>();
  Command doctor = root.subcommand("doctor", "Check the set-up, and give the fix for each failure");
  doctor.option("--config", given->config, "The daemon's configuration")
      .value_name("FILE")
      .show_default();
  doctor.option("--listen-seconds", given->listen_seconds, "How long to listen for StatsD metrics")
      .range(0, 600)
      .show_default();
  doctor.example("sudo -u bacos bacos doctor");
  doctor.action([given](const Output& output) { return run_doctor(output, *given); });
}

const Registration kDoctorCommands(add_doctor_commands);

}  // namespace
}  // namespace bacos::cli
