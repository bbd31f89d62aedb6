#include "cli/experiments/load_report.h"

#include <fmt/format.h>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"

namespace bacos::cli {
namespace {

constexpr double kNotableStartDelayMs = 20;

Json load_times_document(const swift::ResponseTimes& times) {
  return {{"mean_ms", times.mean_ms()},           {"p50_ms", times.percentile_ms(50)},
          {"p90_ms", times.percentile_ms(90)},    {"p99_ms", times.percentile_ms(99)},
          {"p999_ms", times.percentile_ms(99.9)}, {"max_ms", times.percentile_ms(100)}};
}

// The table and the document, which get the same figures.
class LoadFigures {
 public:
  explicit LoadFigures(double seconds) : seconds_(seconds) {}

  // Returns their sum.
  swift::RequestFigures add_group(const std::string& key, const std::string& label,
                                  const std::map<std::string, swift::RequestFigures>& kinds) {
    swift::RequestFigures sum;
    for (const auto& entry : kinds) sum.add(entry.second);
    add(key, label, sum);
    for (const auto& [name, figures] : kinds) {
      kinds_[name] = document_of(figures);
      if (kinds.size() > 1) add_row("  " + name, figures);
    }
    return sum;
  }

  void add(const std::string& key, const std::string& label, const swift::RequestFigures& figures) {
    document_[key] = document_of(figures);
    add_row(label, figures);
  }

  [[nodiscard]] std::string text() const { return table_.render(); }
  [[nodiscard]] Json document() const {
    Json whole = document_;
    whole["kinds"] = kinds_;
    return whole;
  }

 private:
  [[nodiscard]] double per_second(const swift::RequestFigures& figures) const {
    return seconds_ > 0 ? static_cast<double>(figures.answered) / seconds_ : 0;
  }

  [[nodiscard]] Json document_of(const swift::RequestFigures& figures) const {
    Json summary{{"requests", figures.whole.count()}, {"per_second", per_second(figures)}};
    summary.update(load_times_document(figures.whole));
    summary["first_byte"] = load_times_document(figures.first_byte);
    summary["errors"] = figures.errors;
    return summary;
  }

  void add_row(const std::string& label, const swift::RequestFigures& figures) {
    const swift::ResponseTimes& whole = figures.whole;
    if (whole.count() == 0) return;
    std::vector<std::string> cells{label, std::to_string(whole.count())};
    for (const double figure :
         {per_second(figures), whole.mean_ms(), whole.percentile_ms(50), whole.percentile_ms(90),
          whole.percentile_ms(99), whole.percentile_ms(99.9), figures.first_byte.percentile_ms(50),
          figures.first_byte.percentile_ms(99)}) {
      cells.push_back(fmt::format("{:.1f}", figure));
    }
    table_.add_row(cells);
  }

  double seconds_;
  TextTable table_{{"", "requests", "per second", "mean ms", "p50", "p90", "p99", "p99.9",
                    "first byte p50", "p99"}};
  Json document_;
  Json kinds_ = Json::object();
};

std::string open_loop_text(const swift::LoadResult& result, double offered_per_second) {
  std::string text =
      fmt::format("{:g} requests a second were offered. Each is timed from when it was due.\n",
                  offered_per_second);
  if (const double late_ms = result.start_delays.percentile_ms(99);
      late_ms > kNotableStartDelayMs) {
    text += fmt::format(
        "One in a hundred started {:.0f} ms late or more: all clients were busy, or this machine "
        "was.\n",
        late_ms);
  }
  return text;
}

}  // namespace

int report_load(const Output& output, const swift::LoadResult& result,
                std::optional<double> offered_per_second, const std::string& writes_label) {
  LoadFigures figures(result.seconds);
  swift::RequestFigures all = figures.add_group("reads", "reads", result.reading);
  all.add(figures.add_group("writes", writes_label, result.writing));
  figures.add("all", "all", all);
  Json document = figures.document();
  document.update({{"seconds", result.seconds},
                   {"errors", result.total_failures()},
                   {"error_rate", result.error_rate()},
                   {"failures", result.failures},
                   {"failed_objects", result.failed_objects},
                   {"interrupted", result.interrupted}});
  std::string text = figures.text();
  if (offered_per_second) {
    document["offered_per_second"] = *offered_per_second;
    document["start_delay"] = load_times_document(result.start_delays);
    text += open_loop_text(result, *offered_per_second);
  }
  text += fmt::format("{} errors; measured for {:.1f} s{}\n", result.total_failures(),
                      result.seconds, result.interrupted ? ", then interrupted" : "");
  for (const auto& [cause, count] : result.failures) {
    text += fmt::format("  {} x {}\n", count, cause);
  }
  for (const std::string& object : result.failed_objects) text += "  " + printable(object) + "\n";
  output.result(document, text);
  return result.total_failures() == 0 && !result.interrupted ? kExitOk : kExitFinding;
}

}  // namespace bacos::cli
