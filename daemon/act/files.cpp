// The job that touches builders and rings on this machine.
#include <fmt/core.h>

#include "base/digest.h"
#include "base/error.h"
#include "base/text.h"
#include "daemon/act/runners.h"
#include "ring/formats/format.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

std::string changes_of_disks(const StoredBuilder& before, const StoredBuilder& after) {
  std::string lines;
  for (const std::optional<ring::Device>& device : before.builder.devices) {
    if (!device) continue;
    const ring::Device* now = after.builder.find_device(device->id);
    if (now == nullptr) {
      lines += fmt::format("  {}: removed\n", ring::device_name(*device));
    } else if (*now != *device || before.replicas[now->id] != after.replicas[now->id]) {
      lines += fmt::format("  {}: weight {:g} -> {:g}, replicas {} -> {}\n",
                           ring::device_name(*now), device->weight, now->weight,
                           before.replicas[now->id], after.replicas[now->id]);
    }
  }
  return lines;
}

// It reads as a commit message.
std::string summary_of_step(const RingSituation& ring) {
  const std::string file = ring.id().name() + ".ring.gz";
  std::string text =
      fmt::format("Deploy version {} of {}\n\n", ring.current().builder.version, file);
  const Rollout* rollout = ring.state().active_rollout();
  if (rollout != nullptr && !rollout->steps.empty()) {
    text += fmt::format("This is step {} of rollout {}: {}.\nIt moves {} of {}.\n\n{}\n",
                        rollout->steps.size(), rollout->id, rollout->reason,
                        rollout->steps.back().moves, counted(rollout->total_moves, "replica"),
                        changes_of_disks(*rollout->before_last_step, ring.current()));
  }
  return text + fmt::format(
                    "Every node and proxy needs {}, whose MD5 is {}.\nbacos writes the next step "
                    "once they have it and the data has arrived.\n",
                    file, ring.state().live_ring->md5);
}

// Why it could not be saved, if it could not.
std::string save_builder(const job::SyncFiles& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  const ring::Builder& builder = ring.current().builder;
  const bool with_ring = job.with_ring && sha256_hex(ring::serialize_ring(
                                              builder, ring.state().live_ring->next_format)) ==
                                              ring.state().live_ring.id();
  const LocalFiles& files = *ring.memory().files.compared;
  if (!with_ring && files.builder == ring.state().builder) return "";
  try {
    if (with_ring && ring.config().mode == Deployment::kGit)
      context.cluster.write_summary(ring.id(), summary_of_step(ring));
    context.cluster.write_files(ring.id(), builder, with_ring, files.builder_digest);
    return "";
  } catch (const Error& error) {
    return error.what();
  }
}

}  // namespace

job::SyncFiles::Result run(const job::SyncFiles& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  std::string problem = job.saves ? save_builder(job, context) : "";
  const auto& known = context.all.facts.files;
  return {read_local_files(context.cluster, ring.id(), ring.policy.builder.string(), ring.state(),
                           known.contains(ring.id()) ? known.at(ring.id()) : nullptr),
          std::move(problem)};
}

}  // namespace bacos::daemon
