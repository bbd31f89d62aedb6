#include "daemon/decide/draft/draft.h"

#include <algorithm>

namespace bacos::daemon {

void Draft::record(AuditEntry entry) {
  entry.time_s = all.facts.now.unix_s;
  decision_.audit.push_back(std::move(entry));
}

void Draft::all_or_nothing(const std::function<void(Draft&)>& work) {
  Decision trial = decision_;
  Draft draft(trial, news);
  work(draft);
  decision_ = std::move(trial);
}

bool Draft::is_running(const JobKey& key) const {
  return news.running.contains(key) || std::ranges::count(decision_.effects, key, &Effect::key) > 0;
}

bool Draft::start_effect(Effect effect) {
  if (is_running(effect.key()) || news.failed.contains(effect.key())) return false;
  decision_.effects.push_back(std::move(effect));
  return true;
}

void Draft::cancel(const JobKey& key) {
  std::erase_if(decision_.effects, [&](const Effect& effect) { return effect.key() == key; });
  if (news.running.contains(key)) decision_.cancelled.push_back(key);
}

void RingDraft::record(const std::string& actor, const std::string& action,
                       const std::string& reason) {
  draft.record({.actor = actor,
                .action = action,
                .ring = id(),
                .ring_version = current().builder.version,
                .reason = reason});
}

void RingDraft::overturn_plans() {
  ++memory().revision;
  draft.cancel<job::MakePlan>(id());
  draft.cancel<job::PlanOrders>(id());
  draft.cancel<job::OutlineRollout>(id());
  draft.cancel<job::PrepareStep>(id());
  draft.cancel<job::ExpectResponse>(id());
}

std::vector<RingDraft> known_rings(Draft& draft) {
  std::vector<RingDraft> rings;
  for (const RingSituation& ring : known_rings(draft.all)) rings.emplace_back(draft, ring.policy);
  return rings;
}

std::vector<RingDraft> balanced_rings(Draft& draft) {
  std::vector<RingDraft> rings;
  for (const RingSituation& ring : balanced_rings(draft.all))
    rings.emplace_back(draft, ring.policy);
  return rings;
}

}  // namespace bacos::daemon
