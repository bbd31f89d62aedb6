// The commands that tell a daemon what to do.
#include <fmt/core.h>

#include <ctime>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/scan.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/core/remote.h"
#include "cli/remote/remote_text.h"
#include "cli/remote/watching.h"

namespace bacos::cli {
namespace {

struct ControlArguments {
  Remote remote;
  bool watch = false;
  std::string reason;
  std::optional<std::int64_t> id;
  std::optional<int> policy;
  std::optional<std::string> alpha;
  std::vector<std::string> devices;
  std::optional<double> weight;
  std::optional<double> lease_hours;
  std::vector<std::string> partitions;
  bool force = false;
  bool remove = false;
  std::string ring;
  std::string old_disk;
  std::string new_disk;
};

// The daemon checks the values, so that both doors give the same errors.
Json request_body(const ControlArguments& given) {
  Json body = Json::object();
  if (!given.reason.empty()) body["reason"] = given.reason;
  if (given.policy) body["policy"] = *given.policy;
  if (given.alpha) {
    const std::optional<double> number = parse_number(*given.alpha);
    body["alpha"] = number ? Json(*number) : Json(*given.alpha);
  }
  if (!given.devices.empty()) body["devices"] = given.devices;
  for (const std::string& text : given.partitions) {
    const auto partition = number_up_to(text, UINT32_MAX);
    body["partitions"].push_back(partition ? Json(*partition) : Json(text));
  }
  if (!given.ring.empty()) body["ring"] = given.ring;
  if (!given.old_disk.empty()) body["old"] = given.old_disk;
  if (!given.new_disk.empty()) body["new"] = given.new_disk;
  if (given.remove) body["remove"] = true;
  if (given.force) body["force"] = true;
  if (given.weight) body["weight"] = *given.weight;
  if (given.lease_hours) {
    body["lease_expires_at"] = static_cast<double>(std::time(nullptr)) + *given.lease_hours * 3600;
  }
  return body;
}

std::int64_t only_active_rollout(api::Client& client) {
  const Json listing = client.get("/v1/rollouts");
  std::vector<std::int64_t> ids;
  for (const Json& rollout : listing.at("rollouts")) {
    if (rollout.at("active") == true) ids.push_back(rollout.at("id"));
  }
  if (ids.empty())
    throw Refusal("no rollout is running or paused; 'bacos rollouts' lists the past ones");
  if (ids.size() > 1)
    throw InputError("several rollouts are active: give an ID from 'bacos rollouts'");
  return ids.front();
}

// `path` may hold {}, for the id. `disk_state` is that of the disks while the order is under way.
int run_control(const ControlArguments& given, const std::string& path,
                const std::string& disk_state, const Output& output) {
  api::Client client(given.remote.client_options());
  std::string target = path;
  if (path.find("{}") != std::string::npos) {
    target = fmt::format(fmt::runtime(path), given.id ? *given.id : only_active_rollout(client));
  }
  const Json job = finished_job(client, client.post(target, request_body(given)));
  std::string text = printable(job.value("message", "")) + "\n";
  int exit_code = kExitOk;
  if (path == "/v1/proposals" && !job.at("proposal").is_null()) {
    text = proposal_text(client.get("/v1/proposals/" + job.at("proposal").dump()));
  } else if (given.watch && job.value("refills", false)) {
    fmt::print(stderr, "{}", text);
    follow_refill(client, job.at("disks"));
    text =
        "The disks are in the rings. Swift's replicators refill a slot that was not evacuated.\n";
  } else if (given.watch && (given.remove || !given.old_disk.empty())) {
    fmt::print(stderr, "{}", text);
    const auto disks = job.value("disks", std::vector<std::string>());
    follow_removal(client, disks);
    text = "The disks have left every ring, and are safe to unplug.\n";
  } else if (given.watch && !disk_state.empty()) {
    fmt::print(stderr, "{}", text);
    const Json disks = follow_disks(
        client, {job.value("disks", std::vector<std::string>()), disk_state, given.weight});
    text = given.weight ? "The disks are in.\n" : devices_text(disks);
  } else if (given.watch && !job.at("rollout").is_null()) {
    fmt::print(stderr, "{}", text);
    const Json rollout = follow_rollout(client, job.at("rollout"));
    text = rollout_text(rollout);
    if (rollout.at("state") != "done") exit_code = kExitFinding;
  }
  output.result(job, text);
  return exit_code;
}

// Declares one command: its own options in the order of the calls, then the shared ones.
class Control {
 public:
  Control(Command& root, const std::string& name, const std::string& description,
          const std::string& example)
      : command_(root.subcommand(name, description)) {
    command_.example(example);
  }

  Control& id(const std::string& help) {
    command_.option("ID", given_->id, help).required();
    return *this;
  }
  Control& rollout() {
    command_.option("ID", given_->id, "The rollout; by default the one that is active");
    return *this;
  }
  Control& policy(const std::string& help = "The storage policy, if not the default one") {
    command_.option("--policy", given_->policy, help).value_name("INDEX");
    return *this;
  }
  Control& ring() {
    command_.option("--ring", given_->ring, "In place of --policy: account, container or object-N")
        .value_name("NAME");
    return *this;
  }
  Control& remove() {
    command_.flag("--remove", given_->remove, "Then remove the disks from every ring");
    return *this;
  }
  Control& old_and_new() {
    command_.option("OLD", given_->old_disk, "A disk or a server, as a search value").required();
    command_
        .option("NEW", given_->new_disk,
                "What differs: /NAME, ADDRESS/NAME or ADDRESS. The same as OLD for a swapped disk")
        .required();
    command_.option("--weight", given_->weight, "In the object rings, if not that of the old disk");
    return *this;
  }
  Control& alpha() {
    command_.option("--alpha", given_->alpha, "The share of the move made in one step, or auto")
        .value_name("A");
    return *this;
  }
  Control& devices(const std::string& help = "Search values, as for swift-ring-builder") {
    command_.option("DEVICE", given_->devices, help).required();
    return *this;
  }
  Control& weight_and_lease() {
    command_.option("--weight", given_->weight, "Of each disk, once it is in").required();
    command_.option("--lease-hours", given_->lease_hours, "Have the disks empty again by then");
    return *this;
  }
  Control& partitions() {
    command_.option("PARTITION", given_->partitions, "As 'bacos partitions' lists them").required();
    return *this;
  }
  Control& force(const std::string& help) {
    command_.flag("--force", given_->force, help);
    return *this;
  }
  Control& watch(const std::string& disk_state = "") {
    command_.flag("--watch", given_->watch, "Follow the moves to their end, with a progress bar");
    disk_state_ = disk_state;
    return *this;
  }

  void posts(const std::string& path) {
    command_.option("--reason", given_->reason, "For the audit log").value_name("TEXT");
    given_->remote.add_options(command_);
    command_.action([given = given_, path, disk_state = disk_state_](const Output& output) {
      return run_control(*given, path, disk_state, output);
    });
  }

 private:
  Command command_;
  std::shared_ptr<ControlArguments> given_ = std::make_shared<ControlArguments>();
  std::string disk_state_;
};

void add_proposal_controls(Command& root) {
  Control(root, "propose", "Have the daemon plan now, and show its proposal", "bacos propose")
      .policy()
      .posts("/v1/proposals");
  Control(root, "approve", "Start a proposal's rollout", "bacos approve 7 --alpha 0.25 --watch")
      .id("The proposal")
      .alpha()
      .watch()
      .posts("/v1/proposals/{}/approve");
  Control(root, "reject", "Discard a proposal", "bacos reject 7 --reason 'new disks next week'")
      .id("The proposal")
      .posts("/v1/proposals/{}/reject");
  Control(root, "rebalance", "Have the daemon plan, and start the rollout at once",
          "bacos rebalance --alpha 0.25 --watch")
      .policy()
      .alpha()
      .watch()
      .posts("/v1/rebalance");
}

void add_rollout_controls(Command& root) {
  Control(root, "pause", "Start no further step of a rollout for now", "bacos pause")
      .rollout()
      .posts("/v1/rollouts/{}/pause");
  Control(root, "resume", "Continue a paused rollout", "bacos resume --watch")
      .rollout()
      .watch()
      .posts("/v1/rollouts/{}/resume");
  Control(root, "cancel", "End a rollout; data on its way still arrives", "bacos cancel")
      .rollout()
      .posts("/v1/rollouts/{}/cancel");
  Control(root, "rollback", "Move back, in gated steps, to where a rollout began",
          "bacos rollback 8 --watch")
      .rollout()
      .force("Also if that loses failure domains, or refills a disk that was safe to unplug")
      .watch()
      .posts("/v1/rollouts/{}/rollback");
  Control(root, "accept", "Take disputed partitions to be whole, so that the rollout goes on",
          "bacos accept 1234 --reason 'checked with swift-get-nodes'")
      .partitions()
      .policy()
      .ring()
      .posts("/v1/partitions/accept");
}

void add_device_controls(Command& root) {
  Control(root, "join", "Ramp new or leased disks in",
          "bacos join r1z1-127.0.0.4:6200/sda r1z1-127.0.0.4:6200/sdb --weight 4000")
      .devices("Such as r1z1-127.0.0.4:6200/sda")
      .weight_and_lease()
      .policy()
      .ring()
      .force("Also if the disks are not seen to be mounted")
      .watch("joining")
      .posts("/v1/devices/join");
  Control(root, "drain", "Empty disks or servers until they are safe to unplug",
          "bacos drain 127.0.0.4/sda --watch")
      .devices()
      .policy("The ring to search, where an id alone is ambiguous")
      .ring()
      .remove()
      .watch("draining")
      .posts("/v1/devices/drain");
  Control(root, "evacuate", "Rebuild the replicas of dead disks elsewhere", "bacos evacuate d17")
      .devices()
      .policy("The ring to search, where an id alone is ambiguous")
      .ring()
      .remove()
      .watch("evacuating")
      .posts("/v1/devices/evacuate");
  Control(root, "replace", "Hand a disk's or a server's replicas to a new one, and remove it",
          "bacos replace 127.0.0.4/sda 127.0.0.4/sdf --watch")
      .old_and_new()
      .force("Also if the new disks are not seen to be mounted")
      .watch()
      .posts("/v1/devices/replace");
  Control(root, "release", "Hand drained or pinned disks back to the planner", "bacos release d17")
      .devices()
      .policy("The ring to search, where an id alone is ambiguous")
      .posts("/v1/devices/release");
}

void add_remote_control_commands(Command& root) {
  add_proposal_controls(root);
  add_rollout_controls(root);
  add_device_controls(root);
}

const Registration kRemoteControlCommands(add_remote_control_commands);

}  // namespace
}  // namespace bacos::cli
