#include <fmt/core.h>

#include <memory>

#include "base/json.h"
#include "base/text.h"
#include "cli/advise_command.h"
#include "cli/output.h"
#include "planner/timing.h"

namespace bacos::cli {
namespace {

struct WriteTimeOptions {
  int senders = 1;
  int receivers = 1;
  double mib_per_sender = 0;
  double request_kib = 1024;
  double stripe_kib = 64;
  double link_gbit = 1;
  std::optional<double> receiver_link_gbit;
  double cache_mib = 200;
  double disk_mib_s = 60;
  double latency_ms = 0.2;
  double request_ms = 0.8;
};

int run_write_time(const WriteTimeOptions& options, const Output& output) {
  constexpr double kBytesPerGbit = 1e9 / 8;
  const planner::WriteTime time = planner::write_time(
      {.senders = static_cast<double>(options.senders),
       .receivers = static_cast<double>(options.receivers),
       .bytes_per_sender = options.mib_per_sender * kMiB,
       .request_bytes = options.request_kib * kKiB,
       .stripe_bytes = options.stripe_kib * kKiB,
       .sender_link_bytes_per_second = options.link_gbit * kBytesPerGbit,
       .receiver_link_bytes_per_second =
           options.receiver_link_gbit.value_or(options.link_gbit) * kBytesPerGbit,
       .cache_bytes = options.cache_mib * kMiB,
       .disk_bytes_per_second = options.disk_mib_s * kMiB,
       .disk_latency_seconds = options.latency_ms / 1000,
       .request_seconds = options.request_ms / 1000});
  const std::string assumptions =
      "Receivers are equal and otherwise idle. Count every replica in --mib-per-sender.";
  output.result(
      {{"synced_seconds", time.synced_seconds},
       {"buffered_seconds", time.buffered_seconds},
       {"fits_in_cache", time.fits_in_cache},
       {"network_bytes_per_second", time.network_bytes_per_second},
       {"assumptions", assumptions}},
      fmt::format("Synced to disk, as Swift writes: {:.3f} s\nBuffered ({} the cache): {:.3f} "
                  "s\nThe network carries {}/s.\n{}\n",
                  time.synced_seconds, time.fits_in_cache ? "within" : "overflowing",
                  time.buffered_seconds, format_bytes(time.network_bytes_per_second), assumptions));
  return kExitOk;
}

}  // namespace

void add_write_time_advice(Command& advise) {
  auto options = std::make_shared<WriteTimeOptions>();
  Command command = advise.subcommand("write-time", "How long a bulk write takes");
  command.option("--senders", options->senders, "Machines that write").required().range(1, 1e6);
  command.option("--receivers", options->receivers, "Disks that receive").required().range(1, 1e6);
  command.option("--mib-per-sender", options->mib_per_sender, "What each sender writes")
      .required()
      .range(0.001, 1e12);
  const auto add = [&](const char* name, double& value, const char* help, double least) {
    command.option(name, value, help).range(least, 1e9).show_default();
  };
  add("--request-kib", options->request_kib, "The size of a request", 0.001);
  add("--stripe-kib", options->stripe_kib, "The size of a write to disk", 0.001);
  add("--link-gbit", options->link_gbit, "Each machine's link", 0.001);
  command.option("--receiver-link-gbit", options->receiver_link_gbit, "If a receiver's differs")
      .range(0.001, 1e9);
  add("--cache-mib", options->cache_mib, "Each receiver's write cache", 0);
  add("--disk-mib-s", options->disk_mib_s, "Each receiver's disk bandwidth", 0.001);
  add("--latency-ms", options->latency_ms, "The disk's latency per write", 0);
  add("--request-ms", options->request_ms, "A receiver's time per request", 0);
  command.example("bacos advise write-time --senders 8 --receivers 4 --mib-per-sender 64");
  command.action([options](const Output& output) { return run_write_time(*options, output); });
}

}  // namespace bacos::cli
