#include <fmt/core.h>

#include <array>
#include <memory>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/setup/doctor_checks.h"

namespace bacos::cli {
namespace {

struct DoctorArguments {
  Path config = "/etc/bacos/bacos.toml";
  double listen_seconds = 3;
};

std::vector<Diagnosis> diagnose(const daemon::Config& config, double listen_seconds) {
  std::vector<ExpectedRing> rings;
  std::vector<Diagnosis> all = check_rings(config, rings);
  const auto add = [&all](const std::vector<Diagnosis>& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  add(check_permissions(config));
  if (!rings.empty()) {
    add(check_recon(rings));
    add(check_agents(config, rings));
  }
  add(check_statsd(config, listen_seconds));
  add(check_proxy_logs(config));
  add(check_plugin(config));
  return all;
}

int run_doctor(const Output& output, const DoctorArguments& arguments) {
  constexpr std::array<std::pair<std::string_view, Colour>, 3> kVerdicts = {
      {{"ok", Colour::kGreen}, {"warning", Colour::kYellow}, {"failure", Colour::kRed}}};
  Json checks = Json::array();
  std::string text;
  bool healthy = true;
  for (const auto& [check, verdict, detail, fix] :
       diagnose(daemon::load_config(arguments.config), arguments.listen_seconds)) {
    const auto& [word, colour] = kVerdicts.at(static_cast<std::size_t>(verdict));
    healthy = healthy && verdict != Diagnosis::Verdict::kFailure;
    checks.push_back({{"check", check}, {"verdict", word}, {"detail", detail}, {"fix", fix}});
    text += fmt::format("{}  {:11}  {}\n", coloured(fmt::format("{:7}", word), colour), check,
                        printable(detail));
    if (!fix.empty()) text += fmt::format("{:22}Fix: {}\n", "", printable(fix));
  }
  output.result({{"healthy", healthy}, {"checks", checks}}, text);
  return healthy ? kExitOk : kExitFinding;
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
