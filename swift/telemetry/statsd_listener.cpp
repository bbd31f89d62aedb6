#include "swift/telemetry/statsd_listener.h"

#include <fmt/core.h>
#include <linux/sock_diag.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <memory>

#include "base/error.h"

namespace bacos::swift {
namespace {

constexpr std::size_t kDatagramsPerBatch = 32;
constexpr std::size_t kMaxDatagramBytes = 64 * kKiB;
constexpr int kStatsdQueueBytes = 8 << 20;
constexpr std::size_t kMaxStatsdSenders = 1024;  // further ones share one tally

union SocketAddress {
  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;

  std::string_view host_bytes() const {
    if (any.sa_family == AF_INET) return {reinterpret_cast<const char*>(&v4.sin_addr), 4};
    return {reinterpret_cast<const char*>(&v6.sin6_addr), 16};
  }
};

FileDescriptor bound_udp_socket(const std::string& address, std::uint16_t port) {
  const std::string failure = fmt::format("cannot listen for StatsD on {} port {}", address, port);
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int code =
          ::getaddrinfo(address.c_str(), std::to_string(port).c_str(), &wanted, &found);
      code != 0) {
    throw InputError(fmt::format("{}: {}", failure, ::gai_strerror(code)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);
  // Swift sends to a name's IPv4 address, if it has one.
  const addrinfo* chosen = found;
  while (chosen->ai_family != AF_INET && chosen->ai_next != nullptr) chosen = chosen->ai_next;

  FileDescriptor socket(::socket(chosen->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket.is_open() || ::bind(socket.get(), chosen->ai_addr, chosen->ai_addrlen) != 0) {
    throw Error(fmt::format("{}: {}", failure, errno_text()));
  }
  // The kernel caps this at net.core.rmem_max.
  ::setsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &kStatsdQueueBytes, sizeof kStatsdQueueBytes);
  return socket;
}

}  // namespace

StatsdListener::StatsdListener(const std::string& address, std::uint16_t port)
    : socket_(bound_udp_socket(address, port)), buffers_(kDatagramsPerBatch * kMaxDatagramBytes) {
  SocketAddress bound{};
  socklen_t length = sizeof bound;
  ::getsockname(socket_.get(), &bound.any, &length);
  port_ = ntohs(bound.any.sa_family == AF_INET ? bound.v4.sin_port : bound.v6.sin6_port);
}

bool StatsdListener::receive() {
  std::array<mmsghdr, kDatagramsPerBatch> messages{};
  std::array<iovec, kDatagramsPerBatch> spaces{};
  std::array<SocketAddress, kDatagramsPerBatch> sources{};
  for (std::size_t slot = 0; slot < kDatagramsPerBatch; ++slot) {
    spaces[slot] = {&buffers_[slot * kMaxDatagramBytes], kMaxDatagramBytes};
    messages[slot].msg_hdr = {.msg_name = &sources[slot],
                              .msg_namelen = sizeof(SocketAddress),
                              .msg_iov = &spaces[slot],
                              .msg_iovlen = 1};
  }
  const int count = ::recvmmsg(socket_.get(), messages.data(), kDatagramsPerBatch, 0, nullptr);
  for (int slot = 0; slot < count; ++slot) {
    const std::string_view host = sources[slot].host_bytes();
    auto sender = senders_.find(host);
    if (sender == senders_.end()) {
      sender =
          senders_.try_emplace(std::string(senders_.size() < kMaxStatsdSenders ? host : "")).first;
    }
    sender->second.add_datagram(
        {static_cast<char*>(spaces[slot].iov_base), messages[slot].msg_len});
  }
  return count == static_cast<int>(kDatagramsPerBatch);
}

classifier::TrafficTotals StatsdListener::drain() {
  classifier::TrafficTotals totals;
  for (auto& [host, tally] : senders_) totals += tally.drain();
  std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t length = sizeof memory;
  if (::getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &length) == 0) {
    const std::uint32_t drops = memory[SK_MEMINFO_DROPS];
    totals.dropped = drops - std::exchange(drops_reported_, drops);
  }
  return totals;
}

}  // namespace bacos::swift
