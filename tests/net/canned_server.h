#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <functional>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "base/files.h"
#include "net/http_client.h"
#include "swift/nodes/server.h"

namespace bacos::net {

// Answers each request on a loopback port with the bytes that `respond` makes of it. Given none,
// it leaves the client waiting.
class CannedServer {
 public:
  explicit CannedServer(std::function<std::string(const std::string&)> respond)
      : respond_(std::move(respond)), listener_(socket(AF_INET, SOCK_STREAM, 0)) {
    sockaddr_in address{};
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    if (bind(listener_.get(), generic, size) != 0 || listen(listener_.get(), 64) != 0 ||
        getsockname(listener_.get(), generic, &size) != 0) {
      throw std::runtime_error(errno_text());
    }
    port_ = ntohs(address.sin_port);
    thread_ = std::jthread([this] { serve(); });
  }
  CannedServer(const CannedServer&) = delete;
  CannedServer& operator=(const CannedServer&) = delete;
  ~CannedServer() { shutdown(listener_.get(), SHUT_RDWR); }

  [[nodiscard]] swift::Server server() const { return {"127.0.0.1", port_}; }
  [[nodiscard]] std::string url() const { return server_url("127.0.0.1", port_); }

  static std::string reply(int status, const std::string& body, const std::string& headers = "") {
    return "HTTP/1.1 " + std::to_string(status) + " Canned\r\nConnection: close\r\n" + headers +
           "Content-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
  }

 private:
  void serve() {
    std::vector<FileDescriptor> waiting;
    for (int accepted = 0; (accepted = accept(listener_.get(), nullptr, nullptr)) >= 0;) {
      FileDescriptor client(accepted);
      std::array<char, 4096> request{};
      recv(client.get(), request.data(), request.size() - 1, 0);
      const std::string bytes = respond_(request.data());
      send(client.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
      if (bytes.empty()) waiting.push_back(std::move(client));
    }
  }

  std::function<std::string(const std::string&)> respond_;
  FileDescriptor listener_;
  int port_ = 0;
  std::jthread thread_;
};

}  // namespace bacos::net
