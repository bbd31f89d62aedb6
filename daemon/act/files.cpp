// The job that touches builders and rings on this machine.
#include "base/digest.h"
#include "base/error.h"
#include "daemon/act/runners.h"
#include "ring/formats/format.h"

namespace bacos::daemon {
namespace {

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
