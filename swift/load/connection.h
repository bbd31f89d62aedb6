// How the load generator's clients reach a proxy.
#pragma once

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "net/http_client.h"

namespace bacos::swift {

// A proxy's address and the container's path, shared by its clients.
class Destination {
 public:
  // `proxy` is HOST:PORT, and takes the place of the URL's only in connecting. It may be empty.
  // Throws InputError for a faulty URL or TLS file, and Error for a name that does not resolve.
  Destination(boost::asio::io_context& io, const std::string& container_url,
              const std::string& proxy, const net::TlsOptions& tls_options);

  std::string host;
  std::string authority;
  std::string path;
  boost::asio::ip::tcp::resolver::results_type addresses;
  std::optional<boost::asio::ssl::context> tls;

 private:
  void set_up_tls(const net::TlsOptions& options);
};

// With or without TLS. One operation at a time.
class Connection {
 public:
  using Connected = std::function<void(boost::system::error_code)>;
  using Moved = std::function<void(boost::system::error_code, std::size_t)>;

  Connection(boost::asio::io_context& io, Destination& destination)
      : destination_(destination), socket_(io) {}

  [[nodiscard]] bool is_open() const { return socket_.is_open(); }
  void open(const Connected& done);
  void close();
  void write(boost::asio::const_buffer bytes, const Moved& done);
  void read_some(boost::asio::mutable_buffer room, const Moved& done);

 private:
  using Socket = boost::asio::ip::tcp::socket;

  void shake_hands(boost::asio::ssl::context& context, const Connected& done);

  Destination& destination_;
  Socket socket_;
  std::unique_ptr<boost::asio::ssl::stream<Socket&>> tls_;
};

}  // namespace bacos::swift
