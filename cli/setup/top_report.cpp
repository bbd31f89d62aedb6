#include "cli/setup/top_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <tuple>

#include "base/json.h"
#include "base/shell.h"
#include "base/text.h"
#include "classifier/slow_disks.h"
#include "cli/core/output.h"
#include "ring/naming.h"

namespace bacos::cli {
namespace {

using classifier::DiskTraffic;

constexpr double kMsPerSecond = 1000;

std::string name_of(const DiskTraffic& disk) {
  return ring::host_and_port(disk.ip, disk.port) + "/" + disk.device;
}

Json quantile_ms(const classifier::TimeHistogram& times, double share) {
  return times.total() == 0 ? Json() : Json(kMsPerSecond * times.quantile_s(share));
}

Json figures_of(const DiskTraffic& disk, double seconds) {
  return {{"reads_per_second", static_cast<double>(disk.reads()) / seconds},
          {"writes_per_second", disk.writes / seconds},
          {"load", disk.load},
          {"first_byte_p50_ms", quantile_ms(disk.first_byte, 0.5)},
          {"first_byte_p99_ms", quantile_ms(disk.first_byte, 0.99)},
          {"service_ms", quantile_ms(disk.service, 0.5)},
          {"errors", disk.errors},
          {"hedges", disk.hedges}};
}

DiskTraffic sum_of(const std::vector<DiskTraffic>& disks) {
  DiskTraffic sum;
  for (const DiskTraffic& disk : disks) sum.add(disk);
  return sum;
}

Json slow_disk_document(const classifier::SlowDisk& slow, const DiskTraffic& disk, double seconds) {
  const std::string search = shell_word(name_of(disk));
  // The daemon manages only the object rings.
  const Json with_daemon = disk.server == "object" ? Json("bacos drain " + search) : Json();
  return {{"disk", name_of(disk)},
          {"server", disk.server},
          {"reads", slow.reads},
          {"service_ms", kMsPerSecond * slow.service_s},
          {"requests_per_second", static_cast<double>(disk.requests()) / seconds},
          {"peers", slow.peers},
          {"peers_service_ms", kMsPerSecond * slow.peers_service_s},
          {"peers_requests_per_second", slow.peers_requests_per_second},
          {"drain_with_daemon", with_daemon},
          {"drain_by_hand", fmt::format("bacos ring set-weight {} {} 0",
                                        shell_word(disk.server + ".builder"), search)}};
}

std::string figure_text(const Json& figure, int decimals = 0) {
  return figure.is_null() ? "-" : fmt::format("{:.{}f}", figure.get<double>(), decimals);
}

std::string summary_text(const Json& document) {
  const auto routing = document["routing_workers"].get<std::size_t>();
  const auto shadowing = document["shadowing_workers"].get<std::size_t>();
  if (routing + shadowing == 0)
    return "No worker of the proxy uses this state now. One joins with its first request.\n";
  std::vector<std::string> parts;
  if (routing > 0) parts.push_back("live routing in " + counted(routing, "worker"));
  if (shadowing > 0) parts.push_back("only measuring in " + counted(shadowing, "worker"));
  if (document["listens_to_peers"].get<bool>()) parts.emplace_back("listening to other proxies");
  const Json& all = document["all"];
  return fmt::format(
      "This proxy: {}.\nIn the last {} s its disks had {} reads and {} writes a second, {} and "
      "{}.\n",
      join(parts, ", "), figure_text(document["seconds"]), figure_text(all["reads_per_second"], 1),
      figure_text(all["writes_per_second"], 1), counted(all["errors"].get<std::size_t>(), "error"),
      counted(all["hedges"].get<std::size_t>(), "hedge"));
}

std::string slow_disk_text(const Json& slow) {
  std::string text = fmt::format(
      "{} A read takes it {} ms (the median of {}) at {} requests a second.\n"
      "  {} take {} ms at {} a second. If nothing else keeps it busy, drain it:\n",
      coloured(printable(slow["disk"].get<std::string>()) + " is slow.", Colour::kRed),
      figure_text(slow["service_ms"]), figure_text(slow["reads"]),
      figure_text(slow["requests_per_second"], 1),
      counted(slow["peers"].get<std::size_t>(), "peer"), figure_text(slow["peers_service_ms"]),
      figure_text(slow["peers_requests_per_second"], 1));
  if (!slow["drain_with_daemon"].is_null())
    text += "    with a daemon:  " + printable(slow["drain_with_daemon"].get<std::string>()) + "\n";
  return text + "    by hand:        " + printable(slow["drain_by_hand"].get<std::string>()) + "\n";
}

std::string verdict_text(const Json& document) {
  std::string text;
  for (const Json& slow : document["slow_disks"]) text += slow_disk_text(slow);
  if (!text.empty())
    return text +
           "A proxy cannot see replication or audits, nor which disks are meant to be slower.\n";
  const auto judged = document["disks_judged"].get<std::size_t>();
  if (judged == 0) return "No disk has had enough reads yet to tell whether it is slow.\n";
  return fmt::format(
      "No disk is clearly slower than its peers. {} of {} had enough reads to tell.\n", judged,
      document["disks"].size());
}

}  // namespace

Json top_document(const swift::RoutingState& state, double seconds) {
  const std::vector<DiskTraffic>& disks = state.disks;
  std::vector<classifier::DiskSpeed> speeds;
  speeds.reserve(disks.size());
  for (const DiskTraffic& disk : disks)
    speeds.push_back({disk.server, static_cast<double>(disk.requests()) / seconds, disk.service,
                      disk.first_byte});

  Json slow_disks = Json::array();
  std::vector<bool> is_slow(disks.size());
  for (const classifier::SlowDisk& slow : classifier::slow_disks(speeds)) {
    is_slow[slow.disk] = true;
    slow_disks.push_back(slow_disk_document(slow, disks[slow.disk], seconds));
  }

  // A disk with requests in flight and no answer at all may hang.
  std::vector<std::tuple<bool, std::uint32_t, bool, double, std::size_t>> worries;
  for (std::size_t place = 0; place < disks.size(); ++place) {
    const DiskTraffic& disk = disks[place];
    if (disk.requests() > 0 || disk.load > 0)
      worries.emplace_back(is_slow[place], disk.errors, disk.requests() == 0,
                           disk.service.quantile_s(0.5), place);
  }
  std::ranges::sort(worries, std::greater<>());
  Json rows = Json::array();
  for (const auto& worry : worries) {
    const DiskTraffic& disk = disks[std::get<std::size_t>(worry)];
    Json row = {{"disk", name_of(disk)}, {"server", disk.server}};
    row.update(figures_of(disk, seconds));
    rows.push_back(std::move(row));
  }
  return {{"seconds", seconds},
          {"routing_workers", state.routing_workers},
          {"shadowing_workers", state.shadowing_workers},
          {"listens_to_peers", state.listens_to_peers},
          {"all", figures_of(sum_of(disks), seconds)},
          {"disks_judged", std::ranges::count_if(speeds, classifier::can_be_judged)},
          {"slow_disks", std::move(slow_disks)},
          {"disks", std::move(rows)}};
}

std::string top_text(const Json& document, std::size_t most_disks) {
  const Json& disks = document["disks"];
  if (disks.empty()) return summary_text(document);
  TextTable table({"disk", "server", "reads/s", "writes/s", "load", "service ms", "first byte ms",
                   "p99 ms", "errors", "hedges"});
  for (std::size_t place = 0; place < std::min(most_disks, disks.size()); ++place) {
    const Json& disk = disks[place];
    table.add_row({disk["disk"].get<std::string>(), disk["server"].get<std::string>(),
                   figure_text(disk["reads_per_second"], 1),
                   figure_text(disk["writes_per_second"], 1), figure_text(disk["load"]),
                   figure_text(disk["service_ms"], 1), figure_text(disk["first_byte_p50_ms"], 1),
                   figure_text(disk["first_byte_p99_ms"], 1), figure_text(disk["errors"]),
                   figure_text(disk["hedges"])});
  }
  const std::string rest =
      disks.size() > most_disks
          ? fmt::format("and {} more, which --disks shows\n", disks.size() - most_disks)
          : "";
  return summary_text(document) + "\n" + verdict_text(document) + "\n" + table.render() + rest;
}

}  // namespace bacos::cli
