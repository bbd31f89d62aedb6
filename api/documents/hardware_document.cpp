#include "api/documents/hardware_document.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "api/documents/planner_documents.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::api {
namespace {

using planner::Design;

Json bill_document(const Design& design, const planner::PartCatalogue& catalogue) {
  Json bill = Json::array();
  const auto add = [&](const auto& offers) {
    for (const auto& offer : offers) {
      if (!design.parts.contains(offer.name)) continue;
      bill.push_back({{"name", offer.name},
                      {"count", design.parts.at(offer.name)},
                      {"unit_price", offer.price}});
    }
  };
  add(catalogue.servers);
  add(catalogue.disks);
  add(catalogue.proxies);
  return bill;
}

Json design_document(const Design& design, const planner::PartCatalogue& catalogue) {
  return {{"description", design.description},
          {"parts", design.parts},
          {"bill", bill_document(design, catalogue)},
          {"cost", design.cost},
          {"usable_bytes", design.usable_bytes},
          {"response_seconds", design.response_seconds},
          {"requests_per_second", design.requests_per_second},
          {"downtime_hours", design.downtime_hours},
          {"bottleneck", design.bottleneck},
          {"distance", design.distance},
          {"unbeaten", design.unbeaten}};
}

// Says what to buy and why. Holds a reference to the question.
class PurchaseSummary {
 public:
  PurchaseSummary(const HardwareQuestion& question, std::optional<Design> today)
      : question_(question), goals_(question.goals), today_(std::move(today)) {}

  std::string of_choice(const std::vector<Design>& ranked) const {
    const Design& choice = ranked.front();
    std::string text =
        choice.parts.empty()
            ? fmt::format("Buy nothing: once balanced, today's cluster {}, with {}.", demands(),
                          figures(choice))
            : fmt::format("Buy {} for {}: it is the cheapest design found that {}, with {}.{}",
                          purchase(choice), money(choice.cost), demands(), figures(choice),
                          why_not_nothing());
    if (goals_.response_seconds) return text;
    const Design& fastest = *std::ranges::min_element(ranked, {}, &Design::response_seconds);
    text += " No goal was set for the response time";
    if (fastest.response_seconds > 0.9 * choice.response_seconds) return text + ".";
    return text + fmt::format("; {} would bring it down to {}.", money(fastest.cost),
                              milliseconds(fastest.response_seconds));
  }

  std::string of_failure(std::vector<Design> designs) const {
    std::erase_if(designs, [](const Design& design) { return !design.holds_data; });
    if (designs.empty()) return "No design holds the data." + why_not_nothing();
    const std::vector<Design> dearer = planner::rank_designs(
        designs, {{}, goals_.response_seconds, goals_.downtime_hours}, question_.request.stop);
    if (!dearer.empty()) {
      return fmt::format("No design fits the budget of {}. The cheapest that {} costs {}: {}.{}",
                         money(goals_.budget.value_or(0)), demands(), money(dearer.front().cost),
                         purchase(dearer.front()), why_not_nothing());
    }
    return fmt::format(
        "No design {}, at any price that was tried. The best that they reach is {} a request, and "
        "{} of downtime a year.",
        demands(),
        milliseconds(std::ranges::min(designs, {}, &Design::response_seconds).response_seconds),
        downtime_text(std::ranges::min(designs, {}, &Design::downtime_hours).downtime_hours));
  }

 private:
  static std::string milliseconds(double seconds) {
    return fmt::format("{:.{}f} ms", 1000 * seconds, seconds < 0.1 ? 1 : 0);
  }

  std::string money(double amount) const {
    const std::string& currency = question_.catalogue.currency;
    return fmt::format("{:.0f}{}{}", amount, currency.empty() ? "" : " ", currency);
  }

  std::string purchase(const Design& design) const {
    std::vector<std::string> items;
    for (const Json& item : bill_document(design, question_.catalogue)) {
      items.push_back(
          fmt::format("{} x {}", item.at("count").get<int>(), item.at("name").get<std::string>()));
    }
    return join(items, ", ");
  }

  std::string demands() const {
    std::string text = "holds the data";
    if (const double rate = question_.request.conditions.workload.requests_per_second; rate > 0)
      text += fmt::format(" and serves {:.0f} requests a second", rate);
    if (goals_.response_seconds)
      text += fmt::format(" and answers within {:g} ms", 1000 * *goals_.response_seconds);
    if (goals_.downtime_hours)
      text += fmt::format(" and is down at most {} a year", downtime_text(*goals_.downtime_hours));
    return text;
  }

  static std::string figures(const Design& design) {
    return fmt::format(
        "{}{} a request and {} of downtime a year",
        design.usable_bytes ? fmt::format("room for {}, ", format_bytes(*design.usable_bytes)) : "",
        milliseconds(design.response_seconds), downtime_text(design.downtime_hours));
  }

  std::string why_not_nothing() const {
    if (!today_) return "";
    if (today_->overload > 0)
      return fmt::format(" Today's cluster serves only {:.0f} a second.",
                         today_->requests_per_second);
    return fmt::format(" Buying nothing gives {}{}.", figures(*today_),
                       today_->holds_data ? "" : ", which is too little room");
  }

  const HardwareQuestion& question_;
  planner::Goals goals_;
  std::optional<Design> today_;
};

std::vector<std::string> missing_prices(const planner::PartCatalogue& catalogue) {
  std::vector<std::string> kinds;
  if (catalogue.servers.empty()) kinds.emplace_back("server");
  if (catalogue.proxies.empty()) kinds.emplace_back("proxy");
  return kinds;
}

std::string missing_prices_text(const std::vector<std::string>& kinds) {
  return fmt::format(
      "the catalogue has no price for a {}, so {} is bought and no new cluster is designed; add a "
      "row of {} kind, with a price of 0 for what you already own",
      join(kinds, " or a "), kinds.size() > 1 ? "neither" : "none",
      kinds.size() > 1 ? "each" : "that");
}

void warn_of_unknown_sizes(const ring::Builder& today, const planner::Disks& disks,
                           std::vector<std::string>& warnings) {
  const auto has_no_size = [&](const std::optional<ring::Device>& device) {
    return device && device->weight > 0 &&
           (!disks.contains(device->id) || disks.at(device->id).capacity_bytes <= 0);
  };
  const auto first = std::ranges::find_if(today.devices, has_no_size);
  if (first == today.devices.end()) return;
  warnings.push_back(fmt::format("no room is counted on {} of unknown size, such as {}",
                                 counted(std::ranges::count_if(today.devices, has_no_size), "disk"),
                                 ring::device_name(**first)));
}

}  // namespace

std::string downtime_text(double hours) {
  const double seconds = hours * 3600;
  if (seconds < 0.01) return "under 0.01 s";
  if (seconds < 90) return fmt::format("{:.2g} s", seconds);
  return hours < 1.5 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", hours);
}

Json hardware_document(const ring::Builder* today, const HardwareQuestion& question) {
  const planner::PartCatalogue& catalogue = question.catalogue;
  const double data_bytes = question.data_gb.value_or(0) * 1e9;
  std::vector<Design> designs;
  std::optional<Design> nothing;
  if (today != nullptr) {
    designs = planner::additions(catalogue, *today, question.request, question.proxies,
                                 question.goals, data_bytes);
    nothing = designs.front();
  }
  if (question.data_gb) {
    std::ranges::move(planner::new_designs(catalogue, question.request, question.replicas,
                                           data_bytes, question.goals),
                      std::back_inserter(designs));
  }
  const std::vector<Design> ranked =
      planner::rank_designs(designs, question.goals, question.request.stop);
  Json listed = Json::array();
  for (const Design& design : ranked) listed.push_back(design_document(design, catalogue));

  const PurchaseSummary summary(question, nothing);
  std::string text = ranked.empty() ? summary.of_failure(designs) : summary.of_choice(ranked);
  std::vector<std::string> warnings = question.warnings;
  warnings.insert(warnings.end(), catalogue.warnings.begin(), catalogue.warnings.end());
  if (today != nullptr) warn_of_unknown_sizes(*today, question.request.conditions.disks, warnings);
  const std::vector<std::string> missing = missing_prices(catalogue);
  if (!missing.empty() && today == nullptr) {
    text = fmt::format("No design can be priced: {}.", missing_prices_text(missing));
  } else if (!missing.empty()) {
    warnings.push_back(missing_prices_text(missing));
  }
  return {{"summary", text},
          {"designs", std::move(listed)},
          {"buying_nothing", nothing ? design_document(*nothing, catalogue) : Json()},
          {"missing_prices", missing},
          {"currency", catalogue.currency},
          {"workload", workload_document(question.request.conditions.workload)},
          {"warnings", warnings},
          {"assumptions",
           fmt::format("Figures are the model's, after balancing{}. Room is for data before "
                       "replication, with disks up to {:.0f}% full. Cost is the parts' price{}.",
                       question.request.limits.read_steering ? " and with steered reads" : "",
                       100 * question.request.limits.max_fill,
                       today == nullptr ? ""
                                        : "; each of today's servers has " +
                                              counted(question.goals.free_bays, "free bay"))}};
}

}  // namespace bacos::api
