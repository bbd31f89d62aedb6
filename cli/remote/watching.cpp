#include "cli/remote/watching.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <functional>
#include <set>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/core/remote.h"

namespace bacos::cli {
namespace {

constexpr auto kPatienceWithoutDaemon = std::chrono::minutes(10);

void show_progress(const Json& rollout, ProgressBar& bar) {
  std::string note = fmt::format("step {}", rollout.at("steps").size());
  if (const Json copying = rollout.value("copying", Json()); copying.is_object()) {
    note += fmt::format(", {} of {}", format_bytes(copying.at("bytes_done")),
                        format_bytes(copying.at("bytes_total")));
    if (copying.at("seconds_left").is_number())
      note += fmt::format(", {} left", format_duration(copying.at("seconds_left")));
  }
  if (rollout.at("gate").is_object()) note += ", gate: " + rollout.at("gate").value("name", "");
  bar.update(rollout.value("progress", 0.0), 1, note);
}

std::string name_of_disk(const Json& device) {
  return device.value("host", "") + "/" + device.value("device", "");
}

Json listing_of(api::Client& client, const std::function<bool(const Json&)>& is_wanted) {
  Json listing = get_patiently(client, "/v1/devices");
  std::erase_if(listing.at("devices").get_ref<Json::array_t&>(), std::not_fn(is_wanted));
  return listing;
}

// Whether it is still on its way. Throws Refusal if it has stopped short.
bool is_on_its_way(const Json& device, const OrderedDisks& ordered) {
  const std::string state = device.at("state");
  if (state == ordered.state || (!ordered.weight && state == "evacuating")) return true;
  double weight = 0;
  std::size_t replicas = 0;
  for (const Json& member : device.at("rings")) {
    weight = std::max(weight, member.value("weight", 0.0));
    replicas += member.value("replicas", std::size_t{0});
  }
  if (ordered.weight ? state == "active" && weight >= *ordered.weight : state == "safe_to_unplug")
    return false;
  throw Refusal(fmt::format(
      "{} is no longer {}: it is {}, with weight {:g} and {}; `bacos history` says why",
      printable(name_of_disk(device)), ordered.state, state, weight, counted(replicas, "replica")));
}

// Each alert is shown once.
void show_cluster_progress(api::Client& client, std::set<std::string>& told, ProgressBar& bar) {
  const Json status = get_patiently(client, "/v1/status");
  for (const Json& alert : status.at("alerts")) {
    const std::string subject = alert.value("subject", "");
    const std::string text = (subject.empty() ? "" : subject + ": ") + alert.value("message", "");
    if (told.insert(text).second) print_warning(text);
  }
  const Json rollouts = get_patiently(client, "/v1/rollouts").at("rollouts");
  const auto active = std::find_if(rollouts.begin(), rollouts.end(), [](const Json& rollout) {
    return rollout.at("active") == true;
  });
  if (active != rollouts.end()) show_progress(*active, bar);
}

}  // namespace

Json finished_job(api::Client& client, Json job) {
  if (job.at("status") == 202) {
    fmt::print(stderr, "job {} is {}; it goes on if you interrupt\n", job["id"].dump(),
               job.value("state", ""));
  }
  while (job.at("status") == 202) {
    std::this_thread::sleep_for(kPollInterval);
    job = client.get("/v1/jobs/" + job.at("id").dump());
  }
  api::throw_if_failed(job.at("status"), job.at("message"));
  return job;
}

// A daemon that has just started knows nothing until its first cycle has ended.
Json get_patiently(api::Client& client, const std::string& target) {
  const auto deadline = std::chrono::steady_clock::now() + kPatienceWithoutDaemon;
  for (bool told = false;; std::this_thread::sleep_for(kPollInterval)) {
    try {
      const Json before = client.get("/v1/status");
      if (before.at("policies").empty()) throw Error("the daemon is starting");
      Json document = client.get(target);
      if (client.get("/v1/status").at("cycles") >= before.at("cycles")) return document;
    } catch (const InputError&) {
      throw;
    } catch (const Refusal&) {
      throw;
    } catch (const Error& error) {
      if (std::chrono::steady_clock::now() > deadline) throw;
      if (!std::exchange(told, true))
        print_warning(fmt::format("{}; still watching", error.what()));
    }
  }
}

Json follow_rollout(api::Client& client, std::int64_t id) {
  ProgressBar bar(fmt::format("rollout {}", id));
  for (;; std::this_thread::sleep_for(kPollInterval)) {
    Json rollout = get_patiently(client, fmt::format("/v1/rollouts/{}", id));
    show_progress(rollout, bar);
    if (rollout["active"] != true) return rollout;
  }
}

// An order may take several rollouts, or wait for another's, so the disks' states tell its end.
Json follow_disks(api::Client& client, OrderedDisks disks) {
  // A daemon of the first release does not say which disks it took.
  if (disks.names.empty()) {
    const Json listing =
        listing_of(client, [&](const Json& device) { return device.at("state") == disks.state; });
    for (const Json& device : listing.at("devices")) disks.names.push_back(name_of_disk(device));
  }
  std::set<std::string> waiting(disks.names.begin(), disks.names.end());
  std::set<std::string> told;
  ProgressBar bar(disks.state);
  for (;; std::this_thread::sleep_for(kPollInterval)) {
    Json listing = listing_of(client, [&](const Json& device) {
      return std::ranges::count(disks.names, name_of_disk(device)) > 0;
    });
    std::set<std::string> still_waiting;
    for (const Json& device : listing.at("devices")) {
      if (waiting.erase(name_of_disk(device)) > 0 && is_on_its_way(device, disks))
        still_waiting.insert(name_of_disk(device));
    }
    if (!waiting.empty()) {
      throw Refusal(fmt::format("{} has left the builder while {}; `bacos history` says why",
                                printable(*waiting.begin()), disks.state));
    }
    waiting = std::move(still_waiting);
    if (waiting.empty()) return listing;
    show_cluster_progress(client, told, bar);
  }
}

void follow_refill(api::Client& client, const std::vector<std::string>& disks) {
  const auto is_not_back = [&](const Json& device) {
    return std::ranges::count(disks, name_of_disk(device)) > 0 && device.at("state") != "active";
  };
  std::set<std::string> told;
  ProgressBar bar("joining");
  for (; !listing_of(client, is_not_back).at("devices").empty();
       std::this_thread::sleep_for(kPollInterval))
    show_cluster_progress(client, told, bar);
  const Json listing = listing_of(client, [&](const Json& device) {
    return std::ranges::count(disks, name_of_disk(device)) > 0;
  });
  // Any weight will do, but a disk that was released has none.
  for (const Json& device : listing.at("devices"))
    is_on_its_way(device, {.state = "joining", .weight = std::numeric_limits<double>::min()});
}

void follow_removal(api::Client& client, const std::vector<std::string>& disks) {
  const auto is_named = [&](const Json& device) {
    return std::ranges::count(disks, name_of_disk(device)) > 0;
  };
  const auto only_sends_ring = [](const Json& rollout) {
    return rollout.at("active") == true && rollout.at("total_moves") == 0;
  };
  std::set<std::string> told;
  ProgressBar bar("leaving");
  for (;; std::this_thread::sleep_for(kPollInterval)) {
    const Json left = listing_of(client, is_named).at("devices");
    for (const Json& device : left) {
      if (device.at("state") != "active" && device.at("state") != "joining") continue;
      throw Refusal(fmt::format("{} is no longer leaving; `bacos history` says why",
                                printable(name_of_disk(device))));
    }
    const Json rollouts = get_patiently(client, "/v1/rollouts").at("rollouts");
    if (left.empty() && std::none_of(rollouts.begin(), rollouts.end(), only_sends_ring)) return;
    show_cluster_progress(client, told, bar);
  }
}

}  // namespace bacos::cli
