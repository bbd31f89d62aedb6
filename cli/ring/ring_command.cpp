#include "cli/ring/ring_command.h"

#include <fmt/core.h>
#include <malloc.h>
#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "cli/core/output.h"
#include "ring/edit.h"
#include "ring/formats/files.h"

namespace bacos::cli {
namespace {

void add_ring_commands(Command& root) {
  Command group = root.subcommand("ring", "Build, change and inspect Swift's rings");
  add_ring_inspect_commands(group);
  add_ring_locate_command(group);
  add_ring_create_commands(group);
  add_ring_edit_commands(group);
  add_ring_rebalance_commands(group);
}

const Registration kRingCommands(add_ring_commands);

// The replicas in the table of the builder beside a ring, if the ring's table is the start of it.
std::optional<double> replicas_of_own_builder(const Path& file, const ring::Ring& content) {
  try {
    const ring::Ring own = ring::to_ring(ring::load_builder(builder_path_for(file)));
    // Or the count may have been raised since.
    if (own.table.size() != content.table.size()) return std::nullopt;
    for (std::size_t row = 0; row < own.table.size(); ++row) {
      if (std::ranges::mismatch(content.table[row], own.table[row]).in1 !=
          content.table[row].end()) {
        return std::nullopt;
      }
    }
    return own.replicas;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

// Page faults would take a third of the time on a large ring. So the heap is grown once, in huge
// pages, and what one stage frees is kept for the next. Pages that are never used cost nothing.
void prepare_heap_for([[maybe_unused]] const Path& file) {
#ifdef __GLIBC__
  constexpr std::size_t kHeapBytesPerFileByte = 8;
  constexpr std::size_t kLargestTableBytes = ring::kMaxTableEntries * sizeof(ring::DeviceId);
  std::error_code error;
  const std::size_t file_bytes = std::filesystem::file_size(file, error);
  if (error || file_bytes < 128 * kKiB) return;
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  mallopt(M_ARENA_MAX, 1);
  const std::size_t heap_bytes = file.extension() == ".gz" ? file_bytes + 2 * kLargestTableBytes
                                                           : kHeapBytesPerFileByte * file_bytes;
  const std::unique_ptr<void, void (*)(void*)> heap(valloc(heap_bytes), std::free);
  if (heap) madvise(heap.get(), heap_bytes, MADV_HUGEPAGE);
#endif
}

ring::Ring load_assigned_ring(const Path& file, ring::OnFault on_fault) {
  const std::string bytes = ring::read_ring_bytes(file);
  if (ring::looks_like_ring(bytes)) {
    ring::Ring content = ring::parse_ring(bytes, file.string(), on_fault);
    warn_of_last_row(file, content);
    return content;
  }
  const ring::Builder builder = ring::parse_builder(bytes, file.string(), on_fault);
  if (builder.table.empty()) {
    throw Refusal(fmt::format("{}: no partition is assigned yet: rebalance first", file.string()));
  }
  return ring::to_ring(builder);
}

std::optional<std::string> last_row_fault(const Path& file, const ring::Ring& content,
                                          std::optional<double> replicas) {
  const std::size_t entries = ring::entry_count(content.table);
  const auto fits = [&](double count) {
    return static_cast<std::size_t>(std::ldexp(count, content.part_power)) == entries;
  };
  if (!replicas) {
    if (entries % content.partition_count() == 0 || !std::filesystem::is_regular_file(file) ||
        ring::ring_format(ring::read_ring_bytes(file), file.string()) == ring::RingFormat::kV2) {
      return std::nullopt;
    }
    replicas = replicas_of_own_builder(file, content);
  }
  if (replicas) {
    if (fits(*replicas)) return std::nullopt;
    return fmt::format("the table is {}: it holds {:g} replicas, not {:g}",
                       content.replicas < *replicas ? "short" : "long", content.replicas,
                       *replicas);
  }
  const std::string doubt = fmt::format(
      "the last row is short, which gives {} replicas; if that is intended, `check` and `recover` "
      "take it as --replicas",
      content.replicas);
  const auto is_round = [&](double parts) {
    return fits(std::ceil(content.replicas * parts) / parts);
  };
  // In a small ring, nearly any length is some number of hundredths.
  if (!is_round(8) && !is_round(content.part_power < 14 ? 20 : 100)) return doubt;
  print_warning(fmt::format("{}: {}", file.string(), doubt));
  return std::nullopt;
}

void warn_of_last_row(const Path& file, const ring::Ring& content) {
  if (const auto fault = last_row_fault(file, content, std::nullopt)) {
    print_warning(fmt::format("{}: {}", file.string(), *fault));
  }
}

Path builder_path_for(const Path& ring_file) {
  std::string name = ring_file.string();
  if (name.ends_with(".ring.gz")) name.resize(name.rfind(".ring.gz"));
  return name + ".builder";
}

Json builder_settings_json(const Path& file, const ring::Builder& builder, Json devices) {
  return {{"file", file.string()},        {"part_power", builder.part_power},
          {"replicas", builder.replicas}, {"min_part_hours", builder.min_part_hours},
          {"overload", builder.overload}, {"version", builder.version},
          {"devices", std::move(devices)}};
}

Json ring_diff_json(const ring::Diff& diff) {
  return {{"replicas_moved", diff.replicas_moved},
          {"replicas_added", diff.replicas_added},
          {"replicas_dropped", diff.replicas_dropped},
          {"partitions_changed", diff.partitions_changed},
          {"most_moved_in_one_partition", diff.most_moved_in_one_partition}};
}

std::string ring_diff_text(const std::string& verb, const ring::Diff& diff, std::size_t replicas) {
  std::string text =
      fmt::format("{} {} replicas ({:.2f}%)", verb, diff.replicas_moved,
                  100 * static_cast<double>(diff.replicas_moved) / static_cast<double>(replicas));
  if (diff.replicas_added > 0) text += fmt::format(", with {} new ones,", diff.replicas_added);
  if (diff.replicas_dropped > 0) text += fmt::format(", with {} dropped,", diff.replicas_dropped);
  return text + fmt::format(" in {} partitions.\n", diff.partitions_changed);
}

}  // namespace bacos::cli
