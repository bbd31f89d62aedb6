// What comes over the network, given straight to its parser: no socket is opened.
#include <algorithm>

#include "agent/node/disks.h"
#include "agent/node/installer.h"
#include "api/server/daemon_api.h"
#include "base/json.h"
#include "classifier/fio.h"
#include "daemon/state/state.h"
#include "daemon/storage/etcd_replies.h"
#include "daemon/storage/stored_state.h"
#include "net/request_reader.h"
#include "swift/load/auth.h"
#include "swift/nodes/probe.h"
#include "swift/nodes/recon.h"
#include "swift/telemetry/statsd.h"
#include "tests/api/server/scripted_service.h"
#include "tests/fuzz/fuzzing.h"

namespace bacos::fuzz {
namespace {

using Bytes = std::string_view;

// Takes every command and keeps none, so that memory does not grow with the run.
class ForgetfulService : public api::ScriptedService {
 public:
  std::int64_t submit(daemon::Command) override { return 1; }
  std::optional<daemon::Job> job(std::int64_t id, std::chrono::milliseconds) const override {
    return daemon::Job{.id = id, .phase = daemon::JobPhase::kDone};
  }
};

// The server's own steps, with the bytes arriving in pieces. No request may earn a 500.
void fuzz_api_request(Bytes bytes) try {
  using Stage = net::RequestReader::Stage;
  static ForgetfulService service;
  static const net::Router kRouter = api::daemon_routes(service);
  const std::size_t piece_bytes = 1 + bytes.size() % 256;
  net::RequestReader reader(512);
  net::Request request;
  const net::Route* route = nullptr;
  Bytes unread = bytes.substr(0, 0);
  for (Stage stage{}; (stage = reader.read(unread, request)) != Stage::kWhole;) {
    if (stage == Stage::kNeedsBytes) {
      if (bytes.empty()) return;
      const Bytes piece = bytes.substr(0, piece_bytes);
      bytes.remove_prefix(piece.size());
      unread = {unread.data(), unread.size() + piece.size()};
      continue;
    }
    route = kRouter.match(request);
    if (route == nullptr) return require(kRouter.unmatched(request).status / 100 == 4);
    net::authorize({}, route->role, request);
    reader.allow_body(route->max_body_bytes);
  }
  require(route != nullptr);
  const net::Response response = net::run_handler(*route, request);
  const std::string head = net::format_head(response, reader.keeps_alive());
  require(response.status < 500 && head.find("\r\n\r\n") == head.size() - 4);
} catch (const net::HttpError& error) {
  require(error.status() / 100 == 4);
}

void fuzz_statsd(Bytes datagram) {
  swift::StatsdTally tally;
  tally.add_datagram(datagram);
  tally.drain();
}

// The agents' client turns the JSON library's exceptions into a failed reply.
template <typename Value>
void fuzz_agent_reply(Bytes bytes) try {
  const auto value = parse_json(bytes, "").get<Value>();
  if constexpr (std::is_same_v<Value, agent::AgentStatus>) {
    agent::AgentStatus earlier = value;
    earlier.uptime_seconds = 0;
    for (const agent::DiskReport& disk : value.disks) disk_activity(earlier, value, disk.name);
  }
  dump_json(value);
} catch (const Json::exception&) {
  return;
}

void fuzz_keystone(Bytes bytes) try {
  std::ignore = swift::parse_swift_endpoints(bytes, "public");
} catch (const Error&) {
  return;
}

void fuzz_shared_state(Bytes bytes) {
  const daemon::State state = daemon::parse_state(bytes, "");
  require_success([&] { daemon::parse_state(daemon::serialize_state(state), ""); });
}

template <auto parse>
void fuzz_parser(Bytes bytes) {
  std::ignore = parse(bytes);
}

const Parsers kParsers = {
    {'a', fuzz_agent_reply<agent::AgentStatus>},
    {'c', fuzz_agent_reply<agent::AgentChecks>},
    {'j', fuzz_agent_reply<agent::FioJob>},
    {'f',
     [](Bytes bytes) {
       net::parse_json_body({.body = std::string(bytes)}).get<classifier::FioOptions>();
     }},
    {'w', [](std::string_view bytes) { agent::check_read_weights(bytes, ""); }},
    {'G', fuzz_parser<daemon::parse_etcd_grant>},
    {'L', fuzz_parser<daemon::parse_etcd_renewal>},
    {'R', fuzz_parser<daemon::parse_etcd_range>},
    {'T', fuzz_parser<daemon::parse_etcd_transaction>},
    {'S', fuzz_shared_state},
    {'d', fuzz_parser<swift::parse_disk_usage>},
    {'m', fuzz_parser<swift::parse_ring_checksums>},
    {'p', fuzz_parser<swift::parse_replication>},
    {'P', fuzz_parser<swift::parse_reconstruction>},
    {'i', fuzz_parser<agent::parse_io_counters>},
    {'x', fuzz_parser<swift::parse_suffix_hashes>},
    {'k', fuzz_keystone},
    {'s', fuzz_statsd},
    {'h', fuzz_api_request}};

}  // namespace
}  // namespace bacos::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return bacos::fuzz::run_one(bacos::fuzz::kParsers, data, size);
}
