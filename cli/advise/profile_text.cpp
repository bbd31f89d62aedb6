#include "cli/advise/profile_text.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

double profile_figure(const Json& owner, const char* key) {
  return owner.at(key).get<double>();
}

std::string profile_percent(double share) {
  return fmt::format("{:.1f}%", 100 * share);
}

std::string profile_count(const Json& owner, const char* key) {
  return fmt::format("{:.0f}", profile_figure(owner, key));
}

std::string profile_summary(const Json& profile, double requests) {
  const Json& workload = profile.at("workload");
  return fmt::format(
      "{:.0f} object requests from {} to {}.\n"
      "Of {} lines, {} are unreadable, {} are subrequests and {} are other requests.\n"
      "On average {:.1f} clients, {} reads, objects of {}, {:.0f} ms a request, {} errors.\n",
      requests, format_utc(profile.at("span").at("start_s")),
      format_utc(profile.at("span").at("end_s")), profile_count(profile, "lines"),
      profile_count(profile, "unreadable_lines"), profile_count(profile, "subrequests"),
      profile.value("other_requests", std::uint64_t{0}), profile_figure(workload, "clients"),
      profile_percent(profile_figure(workload, "read_share")),
      format_bytes(profile_figure(workload, "object_bytes")),
      profile_figure(workload, "response_seconds") * 1000,
      profile_percent(profile_figure(workload, "error_rate")));
}

std::string stretches_text(const Json& stretches) {
  std::string start = format_utc(stretches.at(0).at("start_s")).substr(0, 16);
  std::string end = format_utc(stretches.at(0).at("end_s")).substr(0, 16);
  start[10] = end[10] = ' ';
  if (start.substr(0, 10) == end.substr(0, 10)) end.erase(0, 11);
  return fmt::format(
      "{} to {}{}", start, end,
      stretches.size() > 1 ? ", and " + counted(stretches.size() - 1, "later time") : "");
}

std::string phase_table(const Json& phases) {
  TextTable table(
      {"WEIGHT", "CLIENTS", "READS", "OBJECT", "REQUESTS/S", "ERRORS", "LASTS", "WHEN (UTC)"});
  for (const Json& phase : phases) {
    table.add_row({profile_percent(phase.at("weight_share")),
                   fmt::format("{:.1f}", profile_figure(phase, "clients")),
                   profile_percent(profile_figure(phase, "read_share")),
                   format_bytes(profile_figure(phase, "object_bytes")),
                   fmt::format("{:.1f}", profile_figure(phase, "requests_per_second")),
                   profile_percent(profile_figure(phase, "error_rate")),
                   format_duration(phase.at("seconds")), stretches_text(phase.at("stretches"))});
  }
  return table.render();
}

std::string daily_cycle_table(const Json& hours) {
  constexpr double kBarWidth = 40;
  double peak = 1e-9;
  for (const Json& workload : hours)
    peak = std::max(peak, profile_figure(workload, "requests_per_second"));
  TextTable table({"UTC", "CLIENTS", "READS", "REQUESTS/S", ""});
  for (std::size_t hour = 0; hour < hours.size(); ++hour) {
    if (hours[hour].at("seconds") == 0) continue;
    const Json& workload = hours[hour];
    const auto bar = static_cast<std::size_t>(
        kBarWidth * std::max(0.0, profile_figure(workload, "requests_per_second")) / peak);
    table.add_row({fmt::format("{:02}:00", hour),
                   fmt::format("{:.1f}", profile_figure(workload, "clients")),
                   profile_percent(profile_figure(workload, "read_share")),
                   fmt::format("{:.1f}", profile_figure(workload, "requests_per_second")),
                   std::string(bar, '#')});
  }
  return table.render();
}

template <typename RowOf>
std::string hottest_table(std::string_view title, const std::vector<std::string>& headings,
                          const Json& items, std::size_t top, RowOf row_of) {
  if (items.empty()) return {};
  TextTable table(headings);
  for (std::size_t at = 0; at < std::min(top, items.size()); ++at) table.add_row(row_of(items[at]));
  return fmt::format("\n{}\n{}", coloured(title, Colour::kBold), table.render());
}

}  // namespace

std::string profile_text(const Json& profile, std::size_t top) {
  using Row = std::vector<std::string>;
  double requests = 0;
  for (const Json& policy : profile.at("policies"))
    requests += profile_figure(policy, "reads") + profile_figure(policy, "writes");
  std::string text =
      fmt::format("{}\n{}\n{}\n{}\n{}", profile_summary(profile, requests),
                  coloured("Phases", Colour::kBold), phase_table(profile.at("phases")),
                  coloured("Daily cycle", Colour::kBold), daily_cycle_table(profile.at("hours")));
  text += hottest_table("Hot objects", {"REQUESTS", "SHARE", "OBJECT"}, profile.at("hot_objects"),
                        top, [&](const Json& hot) {
                          return Row{profile_count(hot, "count"),
                                     profile_percent(hot.value("count", 0.0) / requests),
                                     hot.value("name", "")};
                        });
  text += hottest_table(
      "Hot partitions", {"POLICY", "PARTITION", "READS", "WRITES", "SHARE"},
      profile.at("hot_partitions"), top, [&](const Json& hot) {
        return Row{
            profile_count(hot, "policy"), profile_count(hot, "partition"),
            profile_count(hot, "reads"), profile_count(hot, "writes"),
            profile_percent((hot.value("reads", 0.0) + hot.value("writes", 0.0)) / requests)};
      });
  double on_disks = 0;
  for (const Json& hot : profile.at("hot_disks"))
    on_disks += hot.value("reads", 0.0) + hot.value("writes", 0.0);
  return text +
         hottest_table("Hot disks", {"DISK", "READS", "WRITES", "SHARE"}, profile.at("hot_disks"),
                       top, [&](const Json& hot) {
                         return Row{
                             hot.value("name", ""), profile_count(hot, "reads"),
                             profile_count(hot, "writes"),
                             profile_percent((hot.value("reads", 0.0) + hot.value("writes", 0.0)) /
                                             on_disks)};
                       });
}

}  // namespace bacos::cli
