// Keeps the builder on disk and the one in the state alike, without losing an operator's edit.
#pragma once

#include <string>
#include <string_view>

#include "daemon/decide/context.h"

namespace bacos::daemon {

// A file that lags is brought up to date. An edited one is adopted if this daemon leads, which ends
// the rollout and the proposal. What cannot be settled is left in the memory's `files.problem`.
void sync_builder(const PolicyContext& context, bool leads);

// A ring that the operator made is live from the moment that any node has it. bacos does not spread
// such a ring: it cannot know that the operator means to.
void adopt_distributed_ring(const PolicyContext& context);

// Both change the state only. After the commit, sync_builder() writes the files.
void replace_builder(const PolicyContext& context, const ring::Builder& builder);
void replace_live_ring(const PolicyContext& context, std::string ring_file, bool ours);

std::string table_digest(const ring::Table& table);

// Whether this digest is that of a builder, a table or a ring file that has been in use here.
bool is_past_digest(const PolicyState& state, std::string_view digest);

}  // namespace bacos::daemon
