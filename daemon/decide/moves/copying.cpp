#include "daemon/decide/moves/copying.h"

#include "daemon/situation/awaited.h"
#include "daemon/situation/copy_work.h"

namespace bacos::daemon {
namespace {

// Waits for the clock or the operator say nothing about the speed.
void note_rate(RingDraft& ring) {
  const Rollout* rollout = ring.state().active_rollout();
  if (rollout == nullptr || !ring.config().rollout.mover.by_agents) return;
  const std::optional<Gate>& gate = ring.memory().stepping.gate;
  const bool rests = rollout->steps.empty() || rollout->phase == RolloutPhase::kPaused ||
                     (!wants_copies(ring) && gate &&
                      (gate->kind == GateKind::kHours || gate->kind == GateKind::kMinPartHours));
  ring.memory().copy_rate.note(rollout->id, moves_arrived(ring, *rollout), ring.now().steady_s,
                               !rests);
}

}  // namespace

void move_data(Draft& draft) {
  Moving& moving = draft.all.memory.moving;
  if (const auto job = draft.finished<job::MoveData>()) moving.copying = job->result;
  std::set<RingId> rings;
  for (RingDraft& ring : known_rings(draft)) {
    note_rate(ring);
    if (wants_copies(ring)) rings.insert(ring.id());
  }
  const bool is_due = moving.last_cycle != draft.all.observed().cycle || rings != moving.rings;
  const bool has_work = !rings.empty() || !moving.copying->copies.empty();
  if (!is_due || draft.all.memory.fencing.own != draft.all.state.fence) return;
  if (!has_work || draft.start(job::MoveData())) {
    moving.last_cycle = draft.all.observed().cycle;
    moving.rings = std::move(rings);
  }
}

}  // namespace bacos::daemon
