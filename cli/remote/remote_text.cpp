#include "cli/remote/remote_text.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

// A field as it is shown. Null is "-".
class Shown {
 public:
  explicit Shown(const Json& document) : document_(document) {}

  Shown operator[](const char* key) const { return Shown(document_.at(key)); }
  std::string text(const char* key) const {
    const Json& value = document_.at(key);
    if (value.is_null()) return "-";
    if (value.is_boolean()) return value == true ? "yes" : "no";
    return value.is_string() ? printable(value.get<std::string>()) : value.dump();
  }
  std::string number(const char* key) const { return with(key, rounded); }
  std::string bytes(const char* key) const { return with(key, format_bytes); }
  std::string time(const char* key) const { return with(key, format_utc); }
  std::string duration(const char* key) const { return with(key, format_duration); }
  std::string percent(const char* key) const {
    return with(key, [](double share) { return fmt::format("{:.0f}%", share * 100); });
  }
  std::string milliseconds(const char* key) const {
    return with(key, [](double seconds) { return rounded(seconds * 1000) + " ms"; });
  }

 private:
  static std::string rounded(double value) {
    return value >= 100 ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
  }
  std::string with(const char* key, std::string (*format)(double)) const {
    const Json& value = document_.at(key);
    return value.is_number() ? format(value.get<double>()) : "-";
  }

  const Json& document_;
};

using Cells = std::vector<std::string>;

std::string listing_table(const Json& entries, std::string_view when_empty, const Cells& headings,
                          const std::function<Cells(const Json&, const Shown&)>& cells) {
  if (entries.empty()) return fmt::format("{}\n", when_empty);
  TextTable table(headings);
  for (const Json& entry : entries) table.add_row(cells(entry, Shown(entry)));
  return table.render();
}

// A daemon of the first release has no mover.
std::string copying_line(const Json& rollout) {
  if (!rollout.value("copying", Json()).is_object()) return "";
  const Json& document = rollout.at("copying");
  const Shown copying(document);
  std::string pace = "paused";
  if (document.at("paused") != true) {
    pace = counted(document.at("copies_running").get<std::size_t>(), "run");
    if (document.at("bytes_per_second").is_number())
      pace += fmt::format(", {} a second", copying.bytes("bytes_per_second"));
  }
  return fmt::format("  copied: {} of {} partitions, about {} of {}; {}\n",
                     copying.text("partitions_done"), copying.text("partitions_total"),
                     copying.bytes("bytes_done"), copying.bytes("bytes_total"), pace);
}

std::string workload_line(const Json& document) {
  const Shown workload = Shown(document)["workload"];
  return fmt::format("{} requests/s from {} clients, {} reads, {} a request{}\n",
                     workload.number("requests_per_second"), workload.number("clients"),
                     workload.percent("read_share"), workload.milliseconds("response_seconds"),
                     document.at("telemetry_fresh") == true
                         ? ""
                         : coloured(" (the proxies are not reporting)", Colour::kYellow));
}

std::string gate_line(const Json& gate) {
  if (gate.is_null()) return "";
  return fmt::format("  next step held ({}): {}\n",
                     coloured(Shown(gate).text("name"), Colour::kYellow),
                     Shown(gate).text("reason"));
}

// "about 3 h, by 12 timed steps"; empty if there is none.
std::string forecast_phrase(const Json& holder) {
  const Json forecast = holder.value("forecast", Json());
  if (forecast.is_null() || forecast.at("complete") == false) return "";
  const std::size_t timed = forecast.at("timed_steps");
  return fmt::format(
      "about {}, {}", Shown(forecast).duration("seconds"),
      timed > 0 ? "by " + counted(timed, "timed step") : "a guess until a step has been timed");
}

// The index of a policy, or else the name of the account or container ring.
std::string policy_or_ring(const Json& entry) {
  return Shown(entry).text(entry.at("policy").is_null() && entry.contains("ring") ? "ring"
                                                                                  : "policy");
}

// Empty for a daemon that is too old to give one.
std::string summary_lines(const Json& status) {
  if (!status.contains("summary")) return "";
  const Json& findings = status.at("summary").at("findings");
  if (findings.empty())
    return coloured(Shown(status.at("summary")).text("headline"), Colour::kGreen) + "\n\n";
  std::string lines;
  for (const Json& document : findings) {
    const Shown finding(document);
    const std::string severity = finding.text("severity");
    lines += fmt::format("{}{}\n",
                         coloured(fmt::format("{:<10}", severity),
                                  severity == "critical" ? Colour::kRed : Colour::kYellow),
                         finding.text("message"));
  }
  return lines + "\n";
}

std::string policy_lines(const Json& document) {
  const Shown policy(document);
  std::string outcome = policy.text("outcome");
  std::ranges::replace(outcome, '_', ' ');
  std::string lines = fmt::format(
      "\n{}, ring version {}\n",
      coloured(document.at("index").is_null()
                   ? policy.text("ring")
                   : fmt::format("policy {} ({})", policy.text("index"), policy.text("name")),
               Colour::kBold),
      policy.text("ring_version"));
  if (const std::size_t lacking = document.value("nodes_without_ring", 0U); lacking > 0) {
    lines += fmt::format("  the builder's ring, version {}, is {}; see 'bacos nodes'\n",
                         policy.text("builder_version"),
                         coloured("missing on " + counted(lacking, "node"), Colour::kYellow));
  }
  if (const std::size_t held = document.value("held_partitions", 0U); held > 0)
    lines +=
        fmt::format("  waiting alone: {}; see 'bacos partitions'\n", counted(held, "partition"));
  // During a rollout the planner has nothing to do, but the cluster has.
  if (document.at("rollout").is_null() && !document.at("index").is_null()) {
    // Such a reason may well be one that needs the operator.
    if (document.at("outcome_code") == 0) outcome = "no move is planned";
    if (document.at("outcome_code") < 0) outcome = coloured(outcome, Colour::kRed);
    lines += fmt::format("  {}: {}\n", outcome, policy.text("reason"));
  }
  if (!document.at("proposal").is_null()) {
    lines += fmt::format("  proposal {0} awaits approval: see 'bacos proposals {0}'\n",
                         policy.text("proposal"));
  }
  if (!document.at("rollout").is_null()) {
    lines +=
        fmt::format("  rollout {} is at {}\n", policy.text("rollout"), policy.percent("progress"));
  }
  return lines + gate_line(document.at("gate"));
}

std::string device_state(const Json& device) {
  std::string state = device.at("state");
  if (device.at("mounted") == false) state += ", unmounted";
  if (device.at("slow") == true) state += ", slow";
  if (device.at("lease_expires_at").is_number()) {
    state += ", leased until " + Shown(device).time("lease_expires_at");
  }
  return state;
}

// One figure for each ring that the device is in.
std::string per_ring(const Json& device, const char* key) {
  Cells figures;
  for (const Json& member : device.at("rings")) figures.push_back(Shown(member).number(key));
  return join(figures, " / ");
}

std::string comparison_table(const Json& plan) {
  TextTable table({"predicted", "requests/s", "response", "fullest disk", "dispersion",
                   "downtime a year", "limit"});
  for (const char* when : {"before", "after"}) {
    const Shown side = Shown(plan)[when];
    table.add_row({when, side.number("requests_per_second"), side.milliseconds("response_seconds"),
                   side.percent("max_fill"), side.number("dispersion"),
                   side.number("downtime_hours") + " h", side.text("bottleneck")});
  }
  return table.render();
}

}  // namespace

std::string status_text(const Json& status) {
  const Shown shown(status);
  const Shown totals = shown["totals"];
  std::string role = "follows " + shown.text("leader");
  if (status.at("is_leader") == true) role = "leads";
  if (status.at("leader").is_null()) role = coloured("knows no leader", Colour::kRed);
  std::string text =
      summary_lines(status) +
      fmt::format("daemon    {} {}, in {} mode\n", shown.text("daemon"), role, shown.text("mode"));
  const std::string deployment = status.value("deployment", "");
  if (deployment == "observe") text += "          it only observes, and changes nothing\n";
  if (deployment == "git") text += "          it writes each step, and your own tool deploys it\n";
  if (status.at("observed_at").is_null()) return text + "The first cycle has not ended yet.\n";
  text += fmt::format("cluster   {} disks, {} of {} nodes answer; busiest disk {}, fullest {}\n",
                      totals.text("disks"), shown.text("reachable_nodes"), shown.text("nodes"),
                      totals.percent("max_utilisation"), totals.percent("max_fill"));
  text += "workload  " + workload_line(status);
  for (const Json& policy : status.at("policies")) text += policy_lines(policy);
  for (const Json& ring : status.value("database_rings", Json::array())) text += policy_lines(ring);
  if (!status.at("alerts").empty()) text += "\n" + alerts_text(status);
  if (status.at("alert_count") > status.at("alerts").size()) {
    text += fmt::format("'bacos alerts' lists all {}.\n", shown.text("alert_count"));
  }
  return text;
}

std::string health_text(const Json& health) {
  return Shown(health).text("status") + "\n";
}

std::string whoami_text(const Json& caller) {
  return fmt::format("{} ({})\n", Shown(caller).text("name"), Shown(caller).text("role"));
}

std::string alerts_text(const Json& listing) {
  return listing_table(listing.at("alerts"), "No alerts.", {"alert", "subject", "message"},
                       [](const Json&, const Shown& alert) -> Cells {
                         return {alert.text("kind"), alert.text("subject"), alert.text("message")};
                       });
}

std::string devices_text(const Json& listing) {
  return listing_table(
      listing.at("devices"), "No devices.",
      {"host", "device", "class", "IOPS", "load", "size", "fill", "weight", "replicas", "state"},
      [](const Json& device, const Shown& shown) -> Cells {
        return {shown.text("host"),    shown.text("device"),         shown.text("class"),
                shown.number("iops"),  shown.percent("utilisation"), shown.bytes("capacity_bytes"),
                shown.percent("fill"), per_ring(device, "weight"),   per_ring(device, "replicas"),
                device_state(device)};
      });
}

std::string devices_csv(const Json& listing) {
  const auto figure = [](const Json& value, double unit) {
    return value.is_number() ? fmt::format("{:.10g}", value.get<double>() / unit) : "";
  };
  std::string text = csv_line({"ip", "device", "iops", "capacity_gb", "used_gb", "note"});
  for (const Json& device : listing.at("devices")) {
    text += csv_line({device.at("host"), device.at("device"), figure(device.at("iops"), 1),
                      figure(device.at("capacity_bytes"), 1e9),
                      figure(device.at("used_bytes"), 1e9), device.at("meta")});
  }
  return text;
}

std::string classes_text(const Json& listing) {
  Json classes = listing.at("classes");
  if (const Json& rest = listing.at("unclassified"); rest.at("disks") > 0) {
    classes.push_back({{"name", "(unclassified)"}, {"min_iops", nullptr}, {"totals", rest}});
  }
  return listing_table(classes, "No classes yet.",
                       {"class", "IOPS above", "disks", "size", "used", "busiest", "fullest"},
                       [](const Json&, const Shown& each) -> Cells {
                         const Shown totals = each["totals"];
                         return {each.text("name"),          each.number("min_iops"),
                                 totals.text("disks"),       totals.bytes("capacity_bytes"),
                                 totals.bytes("used_bytes"), totals.percent("max_utilisation"),
                                 totals.percent("max_fill")};
                       });
}

std::string partitions_text(const Json& listing) {
  const std::string table = listing_table(
      listing.at("partitions"),
      "No partition that has begun to move waits alone. `bacos status` names a move that cannot "
      "begin.",
      {"ring", "partition", "state", "disks", "reason"},
      [](const Json& entry, const Shown& held) -> Cells {
        return {held.text("ring"), held.text("partition"), held.text("state"),
                printable(join(entry.at("disks").get<Cells>(), " ")), held.text("reason")};
      });
  const std::size_t unlisted =
      listing.at("count").get<std::size_t>() - listing.at("partitions").size();
  return unlisted == 0 ? table : fmt::format("{}and {} more\n", table, unlisted);
}

std::string nodes_text(const Json& listing) {
  return listing_table(
      listing.at("nodes"), "No nodes yet.",
      {"host", "proxy", "answers", "current rings", "disks", "busiest", "fullest", "problem"},
      [](const Json&, const Shown& node) -> Cells {
        const Shown totals = node["totals"];
        return {node.text("host"),          node.text("proxy"),   node.text("reachable"),
                node.text("rings_current"), totals.text("disks"), totals.percent("max_utilisation"),
                totals.percent("max_fill"), node.text("problem")};
      });
}

std::string workload_text(const Json& document) {
  const auto cells = [](const Json&, const Shown& point) -> Cells {
    const Shown workload = point["workload"];
    return {point.time("ended_at"),         workload.number("requests_per_second"),
            workload.number("clients"),     workload.percent("read_share"),
            workload.bytes("object_bytes"), workload.milliseconds("response_seconds"),
            workload.percent("error_rate")};
  };
  return listing_table(document.at("history"), "No history yet.",
                       {"until", "requests/s", "clients", "reads", "object", "response", "errors"},
                       cells) +
         "\nNow: " + workload_line(document);
}

std::string matrix_text(const Json& matrix) {
  const auto cells = [](const Json& cell, const Shown& shown) -> Cells {
    Cells weights;
    for (const auto& weight : cell.at("weights").items()) {
      weights.push_back(fmt::format("{} {:.2f}", weight.key(), weight.value().get<double>()));
    }
    return {shown.number("clients"), shown.number("reads") + "%",
            shown.number("response_ms") + " ms", join(weights, ", ")};
  };
  return listing_table(matrix.at("cells"), "The daemon has no matrix.",
                       {"clients", "reads", "response", "weights"}, cells);
}

std::string proposal_text(const Json& proposal) {
  const Shown shown(proposal);
  const Json& plan = proposal.at("plan");
  std::string text =
      fmt::format("{} for policy {}: {}\n\n{}\nIt moves {} replicas ({}).\n",
                  coloured("proposal " + shown.text("id"), Colour::kBold), shown.text("policy"),
                  shown.text("reason"), comparison_table(plan),
                  shown["plan"].text("replicas_to_move"), shown["plan"].bytes("bytes_to_move"));
  if (const std::string time = forecast_phrase(proposal); !time.empty())
    text += "It takes " + time + ".\n";
  for (const Json& warning : plan.at("warnings")) {
    text += coloured("warning: ", Colour::kYellow) + printable(warning.get<std::string>()) + "\n";
  }
  return text + fmt::format("Start it with 'bacos approve {}'.\n", shown.text("id"));
}

std::string proposals_text(const Json& listing) {
  Cells texts;
  for (const Json& proposal : listing.at("proposals")) texts.push_back(proposal_text(proposal));
  return texts.empty() ? "No proposals. 'bacos propose' plans now.\n" : join(texts, "\n");
}

std::string rollout_text(const Json& rollout) {
  const Shown shown(rollout);
  std::string text =
      fmt::format("{} of {} is {}: {} of {} moves have arrived\n  started by {} at {}: {}\n",
                  coloured("rollout " + shown.text("id"), Colour::kBold),
                  rollout.at("policy").is_null() ? fmt::format("the {} ring", shown.text("ring"))
                                                 : "policy " + shown.text("policy"),
                  shown.text("state"), shown.percent("progress"), shown.text("total_moves"),
                  shown.text("actor"), shown.time("started_at"), shown.text("reason"));
  text += copying_line(rollout);
  if (const std::string time = forecast_phrase(rollout); !time.empty())
    text += "  time left: " + time + "\n";
  int number = 0;
  const auto cells = [&number](const Json& entry, const Shown& step) -> Cells {
    const Json& arrived_s = entry.at("arrived_at");
    return {std::to_string(++number),
            step.number("alpha"),
            step.text("moves"),
            step.time("arrived_at"),
            entry.contains("estimated_seconds") ? step.duration("estimated_seconds") : "-",
            arrived_s.is_number()
                ? format_duration(
                      std::max(0.0, arrived_s.get<double>() - entry.at("started_at").get<double>()))
                : "-",
            step.milliseconds("response_before_seconds"),
            step.milliseconds("response_after_seconds"),
            step.milliseconds("response_predicted_seconds"),
            step.text("verdict")};
  };
  return text + gate_line(rollout.at("gate")) + "\n" +
         listing_table(rollout.at("steps"), "No step has started.",
                       {"step", "alpha", "moves", "arrived", "expected", "took", "before", "after",
                        "predicted", "verdict"},
                       cells);
}

std::string timings_text(const Json& timings) {
  return listing_table(timings.at("steps"), "No step has been timed yet.",
                       {"rated", "took", "checks after it"},
                       [](const Json&, const Shown& step) -> Cells {
                         return {step.duration("rated_seconds"), step.duration("seconds"),
                                 step.duration("checks_seconds")};
                       });
}

std::string rollouts_text(const Json& listing) {
  return listing_table(
      listing.at("rollouts"), "No rollouts.",
      {"id", "policy", "kind", "state", "progress", "steps", "started", "by", "gate"},
      [](const Json& rollout, const Shown& shown) -> Cells {
        return {shown.text("id"),
                policy_or_ring(rollout),
                shown.text("kind"),
                shown.text("state"),
                shown.percent("progress"),
                std::to_string(rollout.at("steps").size()),
                shown.time("started_at"),
                shown.text("actor"),
                rollout.at("gate").is_null() ? "-" : shown["gate"].text("name")};
      });
}

std::string history_text(const Json& listing) {
  return listing_table(listing.at("entries"), "Nothing has happened yet.",
                       {"id", "when", "who", "what", "policy", "ring", "why"},
                       [](const Json& document, const Shown& entry) -> Cells {
                         return {entry.text("id"),         entry.time("at"),
                                 entry.text("actor"),      entry.text("action"),
                                 policy_or_ring(document), entry.text("ring_version"),
                                 entry.text("reason")};
                       });
}

std::string job_text(const Json& job) {
  const Shown shown(job);
  return fmt::format("job {}: {}\n{}\n", shown.text("id"), shown.text("state"),
                     shown.text("message"));
}

}  // namespace bacos::cli
