#include "daemon/decide/rings/builder_sync.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/rings/hand_edits.h"

namespace bacos::daemon {
namespace {

// The next cycle tries again.
void note_file_problem(RingDraft& ring, std::string problem) {
  FileSync& sync = ring.memory().files;
  sync.agree_with.clear();
  sync.problem = std::move(problem);
  sync.problem_cycle = ring.observed().cycle;
}

// Throws InputError, with nothing changed, for an edit that this daemon cannot adopt.
void take_other_builder(RingDraft& ring, const LocalFiles& files, bool was_in_step) {
  const bool leads = ring.all.facts.leadership.leads();
  const bool observes = ring.config().only_observes();
  const bool is_edit = observes || !ring.state().past_digests.contains(files.builder.id()) ||
                       (leads && is_undone_edit(ring, *files.builder, was_in_step));
  if (!is_edit) {
    if (leads && was_in_step)
      ring.record(kSelf, "restore", "an older builder was put in place; it is kept in backups/");
  } else if (!leads) {
    throw InputError(ring.policy.builder.string() +
                     ": it differs from the leader's; edit the builder there");
  } else if (ring.state().builder.empty()) {
    replace_builder(ring, files.builder);
    ring.record(kSelf, "adopt", "the builder was read for the first time");
  } else if (observes) {
    replace_builder(ring, files.builder);
    ring.state().pinned.clear();  // their devices may be gone
    ring.record("operator", "hand_edit", "the builder has changed");
    abandon_plans(ring, "the builder has changed");
  } else {
    adopt_edit(ring, files);
    ring.state().past_digests.add(files.builder.id());
  }
}

// An operator's own ring beside an up-to-date builder is left alone.
bool ring_file_lags(const RingSituation& ring, const LocalFiles& files) {
  const RingState& state = ring.state();
  return !ring.config().only_observes() && state.live_ring_is_ours &&
         files.ring_md5 != state.live_ring->md5 &&
         (files.builder != state.builder || !has_foreign_ring(state, files)) &&
         ring.current().builder.version == state.live_ring->ring.version &&
         ring.current().table_digest == state.live_ring->table_digest;
}

void reconcile_files(RingDraft& ring, const LocalFiles& files, bool was_in_step) {
  if (!files.problem.empty()) throw InputError(files.problem);
  FileSync& sync = ring.memory().files;
  if (ring.state().builder.empty() && !ring.all.facts.leadership.leads()) return;
  if (files.builder != ring.state().builder) take_other_builder(ring, files, was_in_step);
  const bool with_ring = ring_file_lags(ring, files);
  if (files.builder != ring.state().builder || with_ring) {
    sync.agree_with.clear();
    ring.start(job::SyncFiles{.saves = true, .with_ring = with_ring});
  } else {
    sync.agree_with = ring.state().builder.id();
    sync.problem.clear();
  }
}

}  // namespace

void take_saved_builder(RingDraft& ring) {
  const auto saved = ring.finished<job::SyncFiles>();
  if (!saved || !saved->request.saves) return;
  if (!saved->result.problem.empty()) return note_file_problem(ring, saved->result.problem);
  FileSync& sync = ring.memory().files;
  sync.agree_with = saved->then.state.rings.at(ring.id()).builder.id();
  sync.problem.clear();
}

void sync_builder(RingDraft& ring) {
  const auto read = ring.all.facts.files.find(ring.id());
  if (read == ring.all.facts.files.end() || ring.is_running<job::SyncFiles>()) return;
  FileSync& sync = ring.memory().files;
  const bool in_step = !sync.agree_with.empty() && sync.agree_with == ring.state().builder.id();
  const bool unchanged = std::exchange(sync.compared, read->second) == read->second;
  const bool just_failed = !sync.problem.empty() && sync.problem_cycle == ring.observed().cycle;
  if (unchanged && (in_step || just_failed)) return;
  try {
    reconcile_files(ring, *read->second, in_step);
  } catch (const InputError& error) {
    note_file_problem(ring, error.what());
  }
}

void adopt_distributed_ring(RingDraft& ring) {
  const std::shared_ptr<const LocalFiles> files = ring.memory().files.compared;
  if (!files) return;
  // An observer also follows its operators back to an earlier ring.
  const bool has_gone_back = ring.config().only_observes() && !files->ring.empty() &&
                             files->ring != ring.state().live_ring;
  if (!has_gone_back && !has_foreign_ring(ring.state(), *files)) return;
  const std::string name = ring.id().name();
  const auto has_it = [&](const auto& node) {
    const auto md5 = node.second.ring_md5s.find(name);
    return md5 != node.second.ring_md5s.end() && md5->second == files->ring_md5;
  };
  if (std::ranges::none_of(ring.observed().survey, has_it)) return;
  if (files->ring.empty()) return note_file_problem(ring, files->ring_fault);
  ring.record(
      "operator", "ring",
      fmt::format("nodes have ring {}, which bacos did not make", files->ring->ring.version));
  replace_live_ring(ring, files->ring, false);
}

}  // namespace bacos::daemon
