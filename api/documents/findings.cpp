#include "api/documents/findings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <map>
#include <set>

#include "api/documents/disk_listing.h"
#include "api/documents/rollout_documents.h"
#include "base/text.h"

namespace bacos::api {
namespace {

using daemon::AlertKind;
using daemon::Snapshot;
using Findings = std::vector<Finding>;

constexpr std::size_t kMostNamed = 3;
constexpr double kNearlyOutOfSpace = 0.95;

std::string as_percent(double share) {
  return share > 0 && share < 0.095 ? fmt::format("{:.2g}%", 100 * share)
                                    : fmt::format("{:.0f}%", 100 * share);
}

// Messages from elsewhere are phrases.
std::string as_sentence(std::string text) {
  if (text.empty()) return text;
  text.front() = static_cast<char>(std::toupper(static_cast<unsigned char>(text.front())));
  return text.ends_with('.') ? text : text + ".";
}

// "a", "a and b", "a, b and c", "a, b, c and 4 more".
std::string some_of(std::vector<std::string> names) {
  if (names.size() > kMostNamed) {
    const std::size_t rest = names.size() - kMostNamed;
    names.resize(kMostNamed);
    names.push_back(fmt::format("{} more", rest));
  }
  const std::string last = names.back();
  names.pop_back();
  return names.empty() ? last : join(names, ", ") + " and " + last;
}

DiskList disks_where(const DiskList& disks, const auto& is_wanted) {
  DiskList found;
  std::ranges::copy_if(disks, std::back_inserter(found), is_wanted);
  return found;
}

DiskList disks_with(const DiskList& disks, std::string_view condition) {
  return disks_where(disks, [&](const ListedDisk& disk) { return disk.has(condition); });
}

// The subject and verb of a sentence, which name a few disks, or else the place that they share.
std::string these_disks_are(const DiskList& some, const DiskList& all) {
  std::vector<std::string> names;
  for (const ListedDisk& disk : some) names.push_back(disk.view->key.text());
  if (some.size() == 1) return fmt::format("Disk {} is", names.front());
  if (some.size() <= kMostNamed) return fmt::format("Disks {} are", some_of(names));
  if (some.size() == all.size()) return fmt::format("All {} disks are", all.size());

  using Place = std::string (*)(const daemon::DiskView&);
  static constexpr std::array<Place, 3> kPlaces = {
      [](const daemon::DiskView& disk) { return "on " + disk.key.host; },
      [](const daemon::DiskView& disk) {
        return fmt::format("in zone r{}z{}", disk.region, disk.zone);
      },
      [](const daemon::DiskView& disk) {
        return disk.class_name.empty() ? std::string("without a class")
                                       : "of class " + disk.class_name;
      }};
  for (const Place place_of : kPlaces) {
    const std::string place = place_of(*some.front().view);
    const auto is_there = [&](const ListedDisk& disk) { return place_of(*disk.view) == place; };
    if (!std::ranges::all_of(some, is_there)) continue;
    const auto there = static_cast<std::size_t>(std::ranges::count_if(all, is_there));
    if (there == some.size()) return fmt::format("All {} disks {} are", there, place);
    if (there < all.size())
      return fmt::format("{} of the {} disks {} are", some.size(), there, place);
  }
  std::set<std::string> hosts;
  for (const ListedDisk& disk : some) hosts.insert(disk.view->key.host);
  return fmt::format("{} of {} disks, on {}, are", some.size(), all.size(),
                     counted(hosts.size(), "server"));
}

void find_daemon_troubles(const Snapshot& snapshot, bool is_stale, Findings& findings) {
  if (is_stale) {
    findings.push_back({Severity::kCritical, "stale",
                        "The daemon has stopped looking at the cluster, so its figures are old.",
                        "Its cycle is overdue. Read its log, and restart it if it has hung."});
  }
  if (snapshot.cycles == 0) {
    findings.push_back({Severity::kNotice, "starting", "The daemon has not seen the cluster yet.",
                        "Its first cycle is under way."});
  } else if (snapshot.leader_name.empty()) {
    findings.push_back({Severity::kCritical, "no_leader", "No daemon leads, so nothing can change.",
                        "Check that the daemons can reach etcd."});
  }
}

void find_client_troubles(const Snapshot& snapshot, Findings& findings) {
  if (snapshot.cycles == 0) return;
  if (!snapshot.telemetry_fresh) {
    findings.push_back({Severity::kNotice, "no_telemetry",
                        "No traffic is being reported, so nothing is known of the clients.",
                        "If clients are active, `bacos doctor` checks the proxies' reporting."});
    return;
  }
  const classifier::TrafficRates& traffic = snapshot.workload;
  if (traffic.error_rate > snapshot.max_error_rate) {
    const bool has_suspect = std::ranges::any_of(snapshot.alerts, [](const daemon::Alert& alert) {
      return alert.kind == AlertKind::kUnreachableNode || alert.kind == AlertKind::kDeadDisk;
    });
    findings.push_back(
        {Severity::kCritical, "errors",
         fmt::format("{} of the clients' requests fail.", as_percent(traffic.error_rate)),
         fmt::format("The limit is {}. {}", as_percent(snapshot.max_error_rate),
                     has_suspect ? "Begin with the servers and disks that are down."
                                 : "No server or disk is down, so read the proxies' logs.")});
  }
  if (snapshot.max_response_seconds > 0 &&
      traffic.response_seconds > snapshot.max_response_seconds) {
    findings.push_back(
        {Severity::kWarning, "response_time",
         fmt::format("Requests take {:.0f} ms on average.", 1000 * traffic.response_seconds),
         fmt::format("The limit is {:.0f} ms.", 1000 * snapshot.max_response_seconds)});
  }
}

Finding silent_nodes(const std::vector<const daemon::Alert*>& alerts, const DiskList& disks) {
  std::vector<std::string> hosts;
  for (const daemon::Alert* alert : alerts) hosts.push_back(alert->subject);
  const std::string kind = word_for(AlertKind::kUnreachableNode);
  const std::size_t lost = disks_with(disks, kind).size();
  return {Severity::kCritical, kind,
          fmt::format(
              "{} {} {} not answer{}.", hosts.size() == 1 ? "Server" : "Servers", some_of(hosts),
              hosts.size() == 1 ? "does" : "do",
              lost > 0 ? fmt::format(", which puts {} out of reach", counted(lost, "disk")) : ""),
          fmt::format("The last attempt on {} ended with: {}.{}", hosts.front(),
                      alerts.front()->message,
                      lost > 0 ? " If a server will not come back, evacuate its disks." : ""),
          lost > 0 ? kind : ""};
}

// What follows "Disk X is".
std::string complaint_about_disks(AlertKind kind) {
  switch (kind) {
    case AlertKind::kDeadDisk:
      return "dead";
    case AlertKind::kSlowDisk:
      return "far too slow";
    case AlertKind::kOrderBlocked:
      return "not yet safe to unplug";
    case AlertKind::kLeaseLate:
      return "leased, and will not be empty in time";
    case AlertKind::kDoubtfulMeasurement:
      return "without a believable measurement";
    default:
      return fmt::format("under the alert {}", word_for(kind));
  }
}

std::string complaint_about(AlertKind kind, const std::string& subject) {
  switch (kind) {
    case AlertKind::kCycleFailed:
      return "The daemon's last cycle failed";
    case AlertKind::kBuilder:
      return "The daemon cannot use the builder file of " + subject;
    case AlertKind::kRingConflict:
      return "Another tool replaces the ring file of " + subject;
    case AlertKind::kStalledRollout:
      return fmt::format("The rollout of {} has stalled", subject);
    case AlertKind::kOrderBlocked:
      return fmt::format("Disks cannot join or leave {}", subject);
    case AlertKind::kAddHardware:
      return fmt::format("The disks of {} are out of both speed and space", subject);
    case AlertKind::kDrift:
      return fmt::format("The daemon has stopped following the cluster file in {}", subject);
    case AlertKind::kEvacuationLimit:
      return "Too many disks are dead for the daemon to evacuate them by itself";
    case AlertKind::kTelemetry:
      return "Some reports of traffic cannot be read";
    default:
      return fmt::format("The alert {} is raised for {}", word_for(kind), subject);
  }
}

Severity severity_of_alert(AlertKind kind) {
  if (kind == AlertKind::kCycleFailed || kind == AlertKind::kBuilder) return Severity::kCritical;
  return kind == AlertKind::kDoubtfulMeasurement ? Severity::kNotice : Severity::kWarning;
}

// One finding for each kind: a lost rack is one piece of news, not a hundred.
void group_alerts(const Snapshot& snapshot, const DiskList& disks, Findings& findings) {
  std::map<AlertKind, std::vector<const daemon::Alert*>> by_kind;
  for (const daemon::Alert& alert : snapshot.alerts) by_kind[alert.kind].push_back(&alert);
  for (const auto& [kind, alerts] : by_kind) {
    if (kind == AlertKind::kUnreachableNode) {
      findings.push_back(silent_nodes(alerts, disks));
      continue;
    }
    const daemon::Alert& first = *alerts.front();
    Finding finding{.severity = severity_of_alert(kind), .kind = word_for(kind)};
    const bool all_alike = std::ranges::all_of(
        alerts, [&](const daemon::Alert* alert) { return alert->message == first.message; });
    finding.advice = alerts.size() == 1 ? as_sentence(first.message)
                     : all_alike
                         ? as_sentence("each is reported as: " + first.message)
                         : fmt::format("For example, {}: {}. `bacos alerts` lists them all.",
                                       first.subject, first.message);
    if (const DiskList ailing = disks_with(disks, finding.kind); !ailing.empty()) {
      finding.message =
          fmt::format("{} {}.", these_disks_are(ailing, disks), complaint_about_disks(kind));
      finding.disk_search = finding.kind;
    } else {
      finding.message = complaint_about(kind, first.subject) + ".";
    }
    for (const daemon::PolicyView& policy : snapshot.rings()) {
      if (policy.ring.text() == first.subject) finding.ring = policy.ring;
    }
    findings.push_back(std::move(finding));
  }
}

std::string remedy_for_saturation(const Snapshot& snapshot, bool has_spare) {
  for (const daemon::PolicyView& policy : snapshot.policies) {
    if (policy.proposal)
      return fmt::format("Proposal {} would spread the load.", policy.proposal->proposal.id);
    const daemon::Rollout* rollout = active_rollout_of(policy);
    if (rollout != nullptr && rollout->kind == daemon::RolloutKind::kBalance)
      return fmt::format("Rollout {} is to spread the load.", rollout->id);
  }
  return has_spare ? "Ask for a plan, to see what moving data would gain."
                   : "No disk has much to spare, so only more disks or less load will help.";
}

void find_strained_disks(const Snapshot& snapshot, const DiskList& disks, Findings& findings) {
  if (const DiskList full = disks_with(disks, kFull); !full.empty()) {
    double fullest = 0;
    for (const ListedDisk& disk : full)
      fullest = std::max(fullest, fill_of(*disk.view).value_or(0));
    findings.push_back({fullest >= kNearlyOutOfSpace ? Severity::kCritical : Severity::kWarning,
                        kFull,
                        fmt::format("{} {}{} full.", these_disks_are(full, disks),
                                    full.size() > 1 ? "up to " : "", as_percent(fullest)),
                        fmt::format("No data is moved to a disk that is over {} full. Add disks, "
                                    "or delete data.",
                                    as_percent(snapshot.max_fill)),
                        kFull});
  }
  const DiskList others = disks_where(
      disks, [](const ListedDisk& disk) { return !disk.has(kSaturated) && !disk.has(kHotSpot); });
  const std::optional<double> usual = median_utilisation(others);
  const bool has_spare = usual && *usual < kSaturatedUtilisation * 2 / 3;
  const std::string contrast =
      has_spare
          ? fmt::format(", while the others run at about {} of their IOPS", as_percent(*usual))
          : "";
  if (const DiskList hot = disks_with(disks, kHotSpot); !hot.empty()) {
    findings.push_back({Severity::kWarning, kHotSpot,
                        fmt::format("{} saturated{}.", these_disks_are(hot, disks), contrast),
                        "Such a hot spot usually comes from a few popular objects, or from a "
                        "weight that is too high. `bacos profile --live` lists hot items.",
                        kHotSpot});
  }
  if (const DiskList busy = disks_with(disks, kSaturated); !busy.empty()) {
    findings.push_back({Severity::kWarning, kSaturated,
                        fmt::format("{} saturated{}.", these_disks_are(busy, disks), contrast),
                        remedy_for_saturation(snapshot, has_spare), kSaturated});
  }
}

// The other gates open by themselves.
bool waits_for_repair(daemon::GateKind gate) {
  using enum daemon::GateKind;
  return gate == kNodes || gate == kDisks || gate == kTelemetry || gate == kFillLimit ||
         gate == kFailureDomains || gate == kErrors || gate == kResponseTime;
}

void find_waiting_changes(const daemon::PolicyView& policy, daemon::Deployment mode,
                          Findings& findings) {
  const std::string ring_text = policy.ring.text();
  const auto add = [&](Severity severity, const char* kind, const std::string& message,
                       const std::string& advice) {
    findings.push_back(
        {severity, kind, as_sentence(message), as_sentence(advice), "", policy.ring});
  };
  const daemon::Rollout* rollout = active_rollout_of(policy);
  if (rollout != nullptr && rollout->phase == daemon::RolloutPhase::kPaused) {
    add(Severity::kNotice, "paused", fmt::format("rollout {} is paused", rollout->id),
        "it takes no further step until somebody resumes it");
  } else if (rollout != nullptr && policy.gate && policy.gate->kind == daemon::GateKind::kDeploy) {
    add(Severity::kNotice, "deploy",
        fmt::format("a step of rollout {} is ready for you to deploy", rollout->id),
        policy.gate->reason);
  } else if (rollout != nullptr && policy.gate && waits_for_repair(policy.gate->kind)) {
    add(Severity::kWarning, "held", fmt::format("rollout {} cannot go on", rollout->id),
        policy.gate->reason);
  } else if (rollout == nullptr && policy.too_damaged &&
             std::ranges::count(findings, "too_damaged", &Finding::kind) == 0) {
    add(Severity::kWarning, "too_damaged", "too many disks are down for data to be moved",
        "only an evacuation will start until they are back");
  }
  if (rollout == nullptr && policy.nodes_without_ring > 0) {
    add(Severity::kWarning, "old_ring",
        fmt::format("the newest ring of {} is missing on {}", ring_text,
                    counted(policy.nodes_without_ring, "node")),
        "if the ring is your own, distribute it. `bacos nodes` names the nodes");
  }
  if (policy.held.count > 0) {
    add(Severity::kWarning, "held_partitions",
        fmt::format("{} of {} cannot move", counted(policy.held.count, "partition"), ring_text),
        policy.held.listed.empty() ? "" : "for example, " + policy.held.listed.front().reason);
  }
  if (policy.proposal) {
    add(Severity::kNotice, "proposal",
        fmt::format("proposal {} {}", policy.proposal->proposal.id,
                    mode == daemon::Deployment::kObserve ? "shows what moving data would gain"
                                                         : "awaits approval"),
        policy.proposal->proposal.reason);
  }
}

void find_emptied_disks(const DiskList& disks, Findings& findings) {
  const DiskList empty = disks_where(disks, [](const ListedDisk& disk) {
    return disk.view->state == daemon::DiskState::kSafeToUnplug;
  });
  if (empty.empty()) return;
  const std::string state = word_for(daemon::DiskState::kSafeToUnplug);
  findings.push_back(
      {Severity::kNotice, state, fmt::format("{} safe to unplug.", these_disks_are(empty, disks)),
       "No ring keeps a replica there, and all the data has arrived elsewhere.", state});
}

std::string all_is_well(const Snapshot& snapshot) {
  for (const daemon::PolicyView& policy : snapshot.rings()) {
    if (const daemon::Rollout* rollout = active_rollout_of(policy)) {
      return fmt::format("Nothing needs you, and rollout {} is {:.0f}% done.", rollout->id,
                         std::floor(100 * progress_of(policy, *rollout)));
    }
  }
  return fmt::format("Nothing needs you: no trouble is known on any of the {}.",
                     counted(snapshot.disks.size(), "disk"));
}

}  // namespace

const char* severity_name(Severity severity) {
  static constexpr std::array kNames = {"ok", "notice", "warning", "critical"};
  return kNames.at(static_cast<std::size_t>(severity));
}

Summary summarise(const Snapshot& snapshot, bool is_stale) {
  const DiskList disks = list_disks(snapshot);
  Findings findings;
  find_daemon_troubles(snapshot, is_stale, findings);
  find_client_troubles(snapshot, findings);
  group_alerts(snapshot, disks, findings);
  find_strained_disks(snapshot, disks, findings);
  find_emptied_disks(disks, findings);
  for (const daemon::PolicyView& policy : snapshot.rings())
    find_waiting_changes(policy, snapshot.mode, findings);
  if (findings.empty()) return {Severity::kOk, all_is_well(snapshot), {}};
  std::ranges::stable_sort(findings, std::greater<>(), &Finding::severity);
  return {findings.front().severity, findings.front().message, findings};
}

}  // namespace bacos::api
