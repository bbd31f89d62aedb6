// The parts of `bacos ring`.
#pragma once

#include <optional>
#include <string>

#include "base/files.h"
#include "base/json_fwd.h"
#include "cli/core/command.h"
#include "ring/diff.h"
#include "ring/formats/format.h"
#include "ring/ring.h"

namespace bacos::cli {

void add_ring_create_commands(Command& group);
void add_ring_edit_commands(Command& group);
void add_ring_rebalance_commands(Command& group);
void add_ring_inspect_commands(Command& group);
void add_ring_locate_command(Command& group);

// Advice to the allocator, before a builder or a ring is read. It changes the whole process.
void prepare_heap_for(const Path& file);

// The ring of a builder or of a ring file. Throws unless it is sound and has a table.
ring::Ring load_assigned_ring(const Path& file, ring::OnFault on_fault = ring::OnFault::kRefuse);

// Only format 2 says how long a ring's last row is, so in older ones a row that was cut short reads
// as a fraction of a replica. Judges that by the `replicas` expected, or else by the builder beside
// the ring, or else by how round the fraction is; a round one gets only a warning.
std::optional<std::string> last_row_fault(const Path& file, const ring::Ring& content,
                                          std::optional<double> replicas);
void warn_of_last_row(const Path& file, const ring::Ring& content);

// "object.ring.gz" gives "object.builder".
Path builder_path_for(const Path& ring_file);

// What the commands that create or edit a builder print, with the `devices` that they changed.
Json builder_settings_json(const Path& file, const ring::Builder& builder, Json devices);

Json ring_diff_json(const ring::Diff& diff);
// "Moved 12 replicas (0.39%) in 12 partitions.", where `verb` is "Moved".
std::string ring_diff_text(const std::string& verb, const ring::Diff& diff, std::size_t replicas);

}  // namespace bacos::cli
