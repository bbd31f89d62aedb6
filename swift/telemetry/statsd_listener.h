// A UDP socket that counts what Swift's proxies send to it.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "base/files.h"
#include "classifier/workload.h"
#include "swift/telemetry/statsd.h"

namespace bacos::swift {

// Not thread-safe, and never blocks.
class StatsdListener {
 public:
  // Port 0 takes a free one. Throws if it cannot listen.
  StatsdListener(const std::string& address, std::uint16_t port);

  std::uint16_t port() const { return port_; }
  // For poll().
  int descriptor() const { return socket_.get(); }

  // Takes one batch of datagrams. Returns whether more may be waiting.
  bool receive();

  // What was received or dropped since the last call.
  classifier::TrafficTotals drain();

 private:
  FileDescriptor socket_;
  std::uint16_t port_ = 0;
  std::vector<char> buffers_;
  // By the sender's address, since proxies of different versions name their metrics differently.
  std::map<std::string, StatsdTally, std::less<>> senders_;
  std::uint32_t drops_reported_ = 0;
};

}  // namespace bacos::swift
