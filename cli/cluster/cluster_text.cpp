#include "cli/cluster/cluster_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/json.h"
#include "base/text.h"

namespace bacos::cli {
namespace {

std::string labelled_lines(std::string_view label, const Json& sentences) {
  std::string text;
  for (const Json& sentence : sentences)
    text += fmt::format("  {}{}\n", label, printable(sentence.get<std::string>()));
  return text;
}

// The disks of one server that change alike.
struct ChangeLine {
  std::string action;
  std::string address;
  std::string detail;
  std::vector<std::string> names;
  std::size_t replicas = 0;
};

std::pair<std::string, std::string> action_and_detail(const Json& change) {
  const std::string kind = change.at("kind");
  const double wanted = change.at("wanted_weight");
  if (kind == "join") {
    return {"+ join  ", fmt::format("region {}, zone {}, weight {:g}", change.at("region").dump(),
                                    change.at("zone").dump(), wanted)};
  }
  if (kind == "weight")
    return {"~ weight", fmt::format("{:g} -> {:g}", change.at("weight").get<double>(), wanted)};
  if (kind == "details") return {"~ change", change.at("details")};
  if (kind == "remove") return {"- remove", "empty"};
  return {kind == "drain" ? "- drain " : "! failed", ""};
}

std::string change_lines(const Json& changes) {
  std::vector<ChangeLine> lines;
  std::map<std::tuple<std::string, std::string, std::string>, std::size_t> places;
  for (const Json& change : changes) {
    const auto [action, detail] = action_and_detail(change);
    const std::string address = change.at("address");
    const auto [place, is_new] = places.try_emplace({action, address, detail}, lines.size());
    if (is_new) lines.push_back({action, address, detail});
    lines[place->second].names.push_back(change.at("name"));
    lines[place->second].replicas += change.at("replicas").get<std::size_t>();
  }
  std::ranges::stable_sort(lines, {}, &ChangeLine::action);
  std::string text;
  for (const ChangeLine& line : lines) {
    const std::string detail =
        line.detail.empty() ? counted(line.replicas, "replica") : line.detail;
    text += printable(
        fmt::format("  {} {} {} ({})", line.action, line.address, join(line.names, ", "), detail));
    text += '\n';
  }
  return text;
}

std::string cost_lines(const Json& ring) {
  const std::size_t replicas = ring.at("replicas");
  const std::size_t moving = ring.at("replicas_to_move");
  if (ring.at("new") == true)
    return fmt::format("  Data:  {} to place\n", counted(replicas, "replica"));
  std::string text = "  Data:  nothing moves\n";
  if (moving > 0) {
    const Json& bytes = ring.at("bytes_to_move");
    text = fmt::format("  Data:  {} of {} replicas move ({:.1f}%){}\n", moving, replicas,
                       100.0 * static_cast<double>(moving) / static_cast<double>(replicas),
                       bytes.is_null() ? "" : ", about " + format_bytes(bytes));
  }
  text += fmt::format("  Steps: {}\n", ring.at("steps").dump());
  if (moving == 0) return text;
  if (const Json& seconds = ring.at("seconds"); !seconds.is_null()) {
    return text + fmt::format("  Time:  about {}, or more if replication passes are slow\n",
                              format_duration(seconds));
  }
  const double hours = std::ceil(ring.at("wait_seconds").get<double>() / 3600);
  return text + "  Time:  a replication pass for each step" +
         (hours > 0 ? fmt::format(", and up to {:.0f} h for min_part_hours\n", hours) : "\n");
}

std::string finding_lines(const Json& ring) {
  return labelled_lines("Risk:  ", ring.at("risks")) +
         labelled_lines("Note:  ", ring.at("warnings")) +
         labelled_lines("Drift: ", ring.at("drift")) +
         labelled_lines("Refused: ", ring.at("refusals"));
}

std::string what_changes(const Json& ring) {
  return labelled_lines("~ set    ", ring.at("settings")) + change_lines(ring.at("changes"));
}

bool any_ring_has(const Json& review, const char* key) {
  return std::ranges::any_of(review.at("rings"),
                             [&](const Json& ring) { return !ring.at(key).empty(); });
}

bool has_lost_copies(const Json& review) {
  return std::ranges::any_of(review.at("rings"), [](const Json& ring) {
    return std::ranges::any_of(ring.at("changes"),
                               [](const Json& change) { return change.at("kind") == "fail"; });
  });
}

std::string review_verdict(const Json& review) {
  if (any_ring_has(review, "refusals")) {
    return fmt::format("The file is refused. No ring changes until that is put right.\n{}",
                       has_lost_copies(review)
                           ? "The copies of the failed disks wait too. If another change is "
                             "refused, take that out of the file for now.\n"
                           : "");
  }
  if (review.at("acceptable") == false) {
    return "A builder was edited by hand. Make the file say the same, or undo the edit with "
           "--revert-drift.\n";
  }
  if (review.at("matches") == true) return "Nothing to do: the rings match the file.\n";
  const auto changing = std::ranges::count_if(
      review.at("rings"), [](const Json& ring) { return ring.at("steps") != 0; });
  return fmt::format("Plan: {} to write, {} to move.\n", counted(changing, "ring"),
                     counted(review.at("replicas_to_move"), "replica"));
}

std::string written_lines(const Json& ring) {
  const Json& step = ring.at("step");
  std::string text;
  if (const std::size_t moved = step.at("replicas_moved"); moved > 0) {
    const std::size_t restored = step.at("replicas_restored");
    text +=
        fmt::format("  This step moves {}{}, and leaves {} to move.\n", counted(moved, "replica"),
                    restored > 0 ? fmt::format(", {} of them from failed disks", restored) : "",
                    step.at("replicas_left").dump());
  }
  if (const std::vector<std::string> removed = step.at("removed"); !removed.empty())
    text += fmt::format("  This step removes {}.\n", printable(join(removed, ", ")));
  if (step.at("replicas_left") != 0) text += "  It is a part of this change:\n";
  return text + what_changes(ring) + finding_lines(ring);
}

std::string ring_step_text(const Json& ring) {
  const Json& step = ring.at("step");
  const std::string name = ring.at("ring");
  const std::string status = step.at("status");
  const std::string reason = printable(step.at("reason").get<std::string>());
  if (status == "done") return name + ": matches the file\n";
  if (status == "arriving") return fmt::format("{}: matches the file, but {}\n", name, reason);
  if (status != "written") return fmt::format("{}: {}: {}\n", name, status, reason);
  std::string text = fmt::format("{}: {} version {}{}\n", name,
                                 ring.at("new") == true ? "created as" : "written as",
                                 step.at("version").dump(), reason.empty() ? "" : "; " + reason);
  if (const std::size_t held = step.at("partitions_held"); held > 0)
    text += fmt::format("  {} must wait, since not all copies were seen.\n",
                        counted(held, "partition"));
  return text + written_lines(ring);
}

}  // namespace

std::string cluster_review_text(const Json& review) {
  std::string text;
  for (const Json& ring : review.at("rings")) {
    const bool has_steps = ring.at("steps") != 0;
    const bool is_refused = !ring.at("refusals").empty();
    const char* state = is_refused ? " refused" : !has_steps ? " no changes" : "";
    text += fmt::format("{}:{}\n", printable(ring.at("ring").get<std::string>()),
                        has_steps && ring.at("new") == true ? " a new ring" : state);
    const std::string body =
        what_changes(ring) + (has_steps ? cost_lines(ring) : "") + finding_lines(ring);
    if (!body.empty()) text += body + "\n";
  }
  if (!text.ends_with("\n\n")) text += '\n';
  return text + review_verdict(review);
}

std::string cluster_step_text(const Json& step) {
  if (step.at("acceptable") == false) return cluster_review_text(step);
  std::string body;
  for (const Json& ring : step.at("rings")) body += ring_step_text(ring);
  const std::size_t written = step.at("written").size();
  if (written == 0)
    return body +
           (step.at("done") == true ? "\nNothing is left to do.\n" : "\nNo ring was written.\n");
  const std::size_t moved = step.at("replicas_moved");
  return moved == 0 ? fmt::format("Write {}, moving no data\n\n{}", counted(written, "ring"), body)
                    : fmt::format("Move {} in {}\n\n{}", counted(moved, "replica"),
                                  counted(written, "ring"), body);
}

std::string applied_file_text(const Json& applied) {
  const Json& file = applied.at("file");
  if (file.is_null()) return "The daemon follows no cluster file.\n";
  std::string text =
      printable(fmt::format("{}, applied by {} at {}", file.value("name", ""),
                            file.value("actor", ""), format_utc(file.at("applied_at"))));
  text += '\n';
  for (const Json& ring : applied.at("rings")) {
    const char* state = "matches the file";
    if (ring.at("pending") == true) state = "changing";
    if (!ring.at("drift").empty()) state = "not followed until the file is applied again";
    if (ring.at("described") == false) state = "not in the file";
    text += fmt::format("{}: {}\n{}", printable(ring.value("ring", "")), state,
                        labelled_lines("Drift: ", ring.at("drift")));
  }
  return text;
}

}  // namespace bacos::cli
