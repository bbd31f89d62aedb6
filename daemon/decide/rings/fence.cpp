#include "daemon/decide/rings/fence.h"

#include <algorithm>

namespace bacos::daemon {

// Only a number that this daemon chose is used: a successor's may be in the state that it read.
void raise_fence(Draft& draft) {
  Fencing& fencing = draft.all.memory.fencing;
  const Observation& observed = draft.all.observed();
  std::uint64_t& fence = draft.all.state.fence;
  std::uint64_t highest = fence;
  for (const auto& [host, node] : observed.survey) highest = std::max(highest, node.fence);
  if (highest != fencing.own) {
    fence = highest + 1;
    fencing = {.own = fence};
  }
  if (fencing.sent_cycle == observed.cycle) return;
  job::RaiseFence job;
  for (const auto& [host, node] : observed.survey) {
    if (node.error.empty() && node.fence < fence) job.hosts.push_back(host);
  }
  if (job.hosts.empty() || draft.start(std::move(job))) fencing.sent_cycle = observed.cycle;
}

}  // namespace bacos::daemon
