#include "daemon/decide/decide.h"

#include "daemon/decide/commands.h"
#include "daemon/decide/dead_disks.h"
#include "daemon/decide/moves/copying.h"
#include "daemon/decide/moves/measuring.h"
#include "daemon/decide/moves/modelling.h"
#include "daemon/decide/moves/orders.h"
#include "daemon/decide/moves/proposer.h"
#include "daemon/decide/moves/stepper.h"
#include "daemon/decide/rings/builder_sync.h"
#include "daemon/decide/rings/distribution.h"
#include "daemon/decide/rings/fence.h"
#include "daemon/decide/rings/read_steering.h"
#include "daemon/decide/rings/transit.h"
#include "daemon/situation/conformance.h"

namespace bacos::daemon {
namespace {

// No plan outlives a change of the configuration, or a commit that this daemon did not see made.
void notice_reloads(Draft& draft) {
  const std::int64_t reloads = draft.all.facts.config_version + draft.all.facts.state_reloads;
  if (std::exchange(draft.all.memory.reloads, reloads) == reloads) return;
  for (RingDraft& ring : known_rings(draft)) ring.overturn_plans();
}

void balance_by_speed(RingDraft& ring) {
  if (!ring.id().holds_databases()) calibrate_model(ring);
  std::optional<std::string> reason = why_not_balanced(ring);
  if (!reason) return consider_move(ring);
  ring.memory().proposing = {.reason = std::move(*reason)};
  ring.state().proposal.reset();
}

// Read weights go out before the ring, so that no proxy prefers a replica that is still empty.
void lead(Draft& draft) {
  const bool may_change = !draft.all.config().only_observes();
  if (may_change) raise_fence(draft);
  measure_new_disks(draft);
  share_measurements(draft);
  for (RingDraft& ring : known_rings(draft)) {
    adopt_distributed_ring(ring);
    follow_transit(ring);
  }
  review_orders(draft);
  watch_dead_disks(draft);
  for (RingDraft& ring : known_rings(draft)) {
    if (may_change) pursue_orders(ring);
    balance_by_speed(ring);
    advance_rollout(ring);
    sync_builder(ring);
    await_live_ring(ring);
  }
  steer_reads(draft);
  for (RingDraft& ring : known_rings(draft)) publish_live_ring(ring);
  move_data(draft);
}

}  // namespace

Decision decide(Situation situation, const News& news) {
  Decision decision{.next = std::move(situation)};
  Draft draft(decision, news);
  notice_reloads(draft);
  for (const PolicyConfig& policy : draft.all.config().rings()) {
    RingDraft ring(draft, policy);
    take_saved_builder(ring);
    sync_builder(ring);
  }
  const bool has_looked = draft.all.observed().cycle > 0;
  if (has_looked) {
    for (RingDraft& ring : known_rings(draft)) update_model(ring);
  }
  for (const WaitingCommand& waiting : news.commands) carry_out(draft, waiting);
  if (draft.all.facts.leadership.leads() && has_looked) lead(draft);
  if (news.leaders_reports) adopt_reports(*news.leaders_reports, draft.all.memory);
  return decision;
}

}  // namespace bacos::daemon
