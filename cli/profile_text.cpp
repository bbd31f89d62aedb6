#include "cli/profile_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "base/text.h"
#include "cli/output.h"

namespace bacos::cli {
namespace {

std::string profile_percent(double share) {
  return fmt::format("{:.1f}%", 100 * share);
}

std::string profile_summary(const classifier::Profile& profile) {
  const classifier::Workload workload = profile.workload();
  return fmt::format(
      "{:.0f} object requests from {} to {}, in {} lines ({} unreadable, {} subrequests).\n"
      "On average {:.1f} clients, {} reads, objects of {}, {:.0f} ms a request, {} errors.\n",
      profile.totals.all_policies().requests(), format_utc(profile.span.start_s),
      format_utc(profile.span.end_s), profile.totals.lines, profile.totals.unreadable_lines,
      profile.subrequests, workload.clients, profile_percent(workload.read_share),
      format_bytes(workload.object_bytes), workload.response_seconds * 1000,
      profile_percent(workload.error_rate));
}

std::string phase_table(const classifier::Profile& profile) {
  TextTable table(
      {"WEIGHT", "CLIENTS", "READS", "OBJECT", "REQUESTS/S", "LASTS", "TIMES", "FIRST AT"});
  for (const classifier::Phase& phase : profile.phases) {
    const classifier::Workload workload = phase.workload();
    table.add_row(
        {profile_percent(profile.weight_share(phase)), fmt::format("{:.1f}", workload.clients),
         profile_percent(workload.read_share), format_bytes(workload.object_bytes),
         fmt::format("{:.1f}", workload.requests_per_second), format_duration(phase.seconds()),
         std::to_string(phase.stretches.size()), format_utc(phase.stretches.front().start_s)});
  }
  return table.render();
}

std::string daily_cycle_table(const classifier::Profile& profile) {
  constexpr double kBarWidth = 40;
  double peak = 0;
  for (const auto& [totals, seconds] : profile.hours) {
    peak = std::max(peak, workload_of(totals, seconds).requests_per_second);
  }
  TextTable table({"UTC", "CLIENTS", "READS", "REQUESTS/S", ""});
  for (std::size_t hour = 0; hour < profile.hours.size(); ++hour) {
    const auto& [totals, seconds] = profile.hours.at(hour);
    if (seconds == 0) continue;
    const classifier::Workload workload = workload_of(totals, seconds);
    const auto bar = static_cast<std::size_t>(kBarWidth * workload.requests_per_second / peak);
    table.add_row({fmt::format("{:02}:00", hour), fmt::format("{:.1f}", workload.clients),
                   profile_percent(workload.read_share),
                   fmt::format("{:.1f}", workload.requests_per_second), std::string(bar, '#')});
  }
  return table.render();
}

template <typename Item, typename RowOf>
std::string hottest_table(std::string_view title, const std::vector<std::string>& headings,
                          const std::vector<Item>& items, std::size_t top, RowOf row_of) {
  if (items.empty()) return {};
  TextTable table(headings);
  for (const Item& item : std::span(items).first(std::min(top, items.size())))
    table.add_row(row_of(item));
  return fmt::format("\n{}\n{}", coloured(title, Colour::kBold), table.render());
}

}  // namespace

std::string profile_text(const classifier::Profile& profile, std::size_t top) {
  using Row = std::vector<std::string>;
  const double requests = profile.totals.all_policies().requests();
  const auto share = [requests](std::uint64_t count) {
    return profile_percent(static_cast<double>(count) / requests);
  };
  std::string text = fmt::format(
      "{}\n{}\n{}\n{}\n{}", profile_summary(profile), coloured("Phases", Colour::kBold),
      phase_table(profile), coloured("Daily cycle", Colour::kBold), daily_cycle_table(profile));
  text += hottest_table("Hot objects", {"REQUESTS", "SHARE", "OBJECT"}, profile.objects, top,
                        [&](const classifier::HotName& hot) {
                          return Row{std::to_string(hot.count), share(hot.count), hot.name};
                        });
  text += hottest_table("Hot partitions", {"POLICY", "PARTITION", "READS", "WRITES", "SHARE"},
                        profile.partitions, top, [&](const classifier::PartitionHeat& hot) {
                          return Row{std::to_string(hot.policy), std::to_string(hot.partition),
                                     std::to_string(hot.reads), std::to_string(hot.writes),
                                     share(hot.reads + hot.writes)};
                        });
  text += hottest_table(
      "Hot disks", {"DISK", "READS", "WRITES"}, profile.disks, top,
      [](const classifier::DiskHeat& hot) {
        return Row{hot.name, fmt::format("{:.0f}", hot.reads), fmt::format("{:.0f}", hot.writes)};
      });
  text += "\nClients are requests in flight, so idle ones are invisible. Weight is bytes moved.\n";
  text += profile.disks.empty()
              ? "Add --swift-dir to see hot partitions and disks.\n"
              : "Disks' figures assume today's rings, and reads that are not steered.\n";
  return text;
}

}  // namespace bacos::cli
