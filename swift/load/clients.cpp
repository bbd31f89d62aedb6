#include "swift/load/clients.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include <algorithm>
#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <deque>
#include <limits>
#include <memory>
#include <vector>

#include "base/error.h"

namespace bacos::swift {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using Tcp = asio::ip::tcp;

constexpr std::size_t kChunkBytes = 64U << 10U;
// Keeps clients from spinning on a proxy that refuses them at once.
constexpr std::chrono::microseconds kPauseAfterFailure = std::chrono::milliseconds(100);

// The proxy's address and the container's path, shared by all clients.
class Destination {
 public:
  Destination(asio::io_context& io, const Session& session, const ClientPlan& plan) {
    const std::unique_ptr<CURLU, void (*)(CURLU*)> url(curl_url(), curl_url_cleanup);
    const auto part = [&](CURLUPart which, unsigned flags = 0) {
      char* text = nullptr;
      curl_url_get(url.get(), which, &text, flags);
      const std::unique_ptr<char, void (*)(void*)> owner(text, curl_free);
      return std::string(text == nullptr ? "" : text);
    };
    curl_url_set(url.get(), CURLUPART_URL, session.storage_url.c_str(), 0);
    const std::string scheme = part(CURLUPART_SCHEME);
    if (scheme != "http" && scheme != "https") {
      throw InputError(fmt::format("{} is not an http or https URL", session.storage_url));
    }
    host = part(CURLUPART_HOST);
    const std::string port = part(CURLUPART_PORT);
    authority = port.empty() ? host : host + ":" + port;
    if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
    path = part(CURLUPART_PATH);
    if (!path.ends_with('/')) path += '/';
    path += net::url_encode(plan.container);
    error_code error;
    addresses = Tcp::resolver(io).resolve(host, part(CURLUPART_PORT, CURLU_DEFAULT_PORT), error);
    if (error) throw Error(fmt::format("cannot resolve {}: {}", host, error.message()));
    if (scheme == "https") set_up_tls(plan.tls);
  }

  std::string host;
  std::string authority;
  std::string path;
  Tcp::resolver::results_type addresses;
  std::optional<asio::ssl::context> tls;

 private:
  void set_up_tls(const net::TlsOptions& options) try {
    auto& context = tls.emplace(asio::ssl::context::tls_client);
    context.set_verify_mode(options.verify ? asio::ssl::verify_peer : asio::ssl::verify_none);
    if (options.verify) context.set_verify_callback(asio::ssl::host_name_verification(host));
    if (options.ca_file.empty()) {
      context.set_default_verify_paths();
    } else {
      context.load_verify_file(options.ca_file);
    }
    if (!options.certificate_file.empty()) {
      context.use_certificate_chain_file(options.certificate_file);
      context.use_private_key_file(
          options.key_file.empty() ? options.certificate_file : options.key_file,
          asio::ssl::context::pem);
    }
  } catch (const boost::system::system_error& error) {
    throw InputError(fmt::format("cannot load the TLS files {} {} {}: {}", options.ca_file,
                                 options.certificate_file, options.key_file, error.what()));
  }
};

// A connection, with or without TLS. One operation at a time.
class Connection {
 public:
  using Connected = std::function<void(error_code)>;
  using Moved = std::function<void(error_code, std::size_t)>;

  Connection(asio::io_context& io, Destination& destination)
      : destination_(destination), socket_(io) {}

  [[nodiscard]] bool is_open() const { return socket_.is_open(); }

  void open(const Connected& done) {
    tls_.reset();
    asio::async_connect(socket_, destination_.addresses,
                        [this, done](error_code error, const Tcp::endpoint& /*address*/) {
                          if (!error) socket_.set_option(Tcp::no_delay(true), error);
                          if (error || !destination_.tls) return done(error);
                          shake_hands(*destination_.tls, done);
                        });
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);
  }

  void write(asio::const_buffer bytes, const Moved& done) {
    tls_ ? asio::async_write(*tls_, bytes, done) : asio::async_write(socket_, bytes, done);
  }

  void read_some(asio::mutable_buffer room, const Moved& done) {
    tls_ ? tls_->async_read_some(room, done) : socket_.async_read_some(room, done);
  }

 private:
  void shake_hands(asio::ssl::context& context, const Connected& done) {
    tls_ = std::make_unique<asio::ssl::stream<Tcp::socket&>>(socket_, context);
    error_code is_a_name;
    asio::ip::make_address(destination_.host, is_a_name);
    if (is_a_name) {
      SSL_ctrl(tls_->native_handle(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
               destination_.host.data());
    }
    tls_->async_handshake(asio::ssl::stream_base::client, done);
  }

  Destination& destination_;
  Tcp::socket socket_;
  std::unique_ptr<asio::ssl::stream<Tcp::socket&>> tls_;
};

// Parses one reply, and compares its body with the object's content as it streams past.
class ReplyReader {
 public:
  explicit ReplyReader(const Operation& operation) : operation_(operation) {
    parser_.body_limit(std::numeric_limits<std::uint64_t>::max());
    parser_.header_limit(kChunkBytes);
    parser_.eager(true);
  }

  // Consumes what it can of `received`.
  error_code feed(boost::beast::flat_buffer& received) {
    error_code error;
    while (!error && !parser_.is_done() && received.size() > 0) {
      body_.resize(received.size());
      parser_.get().body().data = body_.data();
      parser_.get().body().size = body_.size();
      received.consume(parser_.put(received.data(), error));
      body_.resize(body_.size() - parser_.get().body().size);
      compare_body();
    }
    return error == http::error::need_more ? error_code() : error;
  }

  // A reply without a length ends with its connection.
  error_code end_of_stream(error_code cause) {
    if (cause == asio::error::eof && has_begun()) parser_.put_eof(cause);
    return cause;
  }

  [[nodiscard]] bool has_begun() const { return parser_.got_some(); }
  [[nodiscard]] bool is_done() const { return parser_.is_done(); }
  [[nodiscard]] bool keeps_connection() const { return parser_.keep_alive(); }

  [[nodiscard]] Outcome outcome() const {
    Outcome outcome;
    outcome.status = static_cast<int>(parser_.get().result_int());
    const bool already_gone = operation_.kind == Operation::Kind::kDelete && outcome.status == 404;
    if (outcome.status / 100 != 2 && !already_gone) {
      outcome.failure = fmt::format("HTTP {}", outcome.status);
    } else if (operation_.kind == Operation::Kind::kRead &&
               (differs_ || body_bytes_ != operation_.object.size_bytes)) {
      outcome.failure = "wrong content";
    }
    return outcome;
  }

 private:
  void compare_body() {
    expected_.resize(body_.size());
    fill_content(operation_.object.name, body_bytes_, expected_);
    differs_ = differs_ || expected_ != body_;
    body_bytes_ += body_.size();
  }

  const Operation& operation_;
  http::response_parser<http::buffer_body> parser_;
  std::string body_;
  std::string expected_;
  std::uint64_t body_bytes_ = 0;
  bool differs_ = false;
};

// One client. Its loop is begin, attempt, send, receive, finish.
class LoadClient {
 public:
  LoadClient(asio::io_context& io, Destination& destination, const Session& session,
             const ClientPlan& plan)
      : destination_(destination),
        session_(session),
        plan_(plan),
        connection_(io, destination),
        deadline_(io),
        pause_(io) {}

  void begin() {
    auto next = plan_.next();
    if (!next) return connection_.close();
    operation_ = std::move(*next);
    started_ = std::chrono::steady_clock::now();
    timed_out_ = false;
    token_renewed_ = false;
    deadline_.expires_after(plan_.timeout);
    deadline_.async_wait([this, request = requests_finished_](error_code /*cancelled*/) {
      if (request != requests_finished_) return;
      timed_out_ = true;
      connection_.close();
    });
    attempt();
  }

 private:
  void attempt() {
    reply_ = std::make_unique<ReplyReader>(operation_);
    received_.clear();
    unsent_bytes_ = operation_.kind == Operation::Kind::kWrite ? operation_.object.size_bytes : 0;
    outgoing_ = request_head();
    reused_ = connection_.is_open();
    if (reused_) return send();
    connection_.open([this](error_code error) { error ? fail(error) : send(); });
  }

  [[nodiscard]] std::string request_head() const {
    const bool writes = operation_.kind == Operation::Kind::kWrite;
    const bool reads = operation_.kind == Operation::Kind::kRead;
    return fmt::format(
        "{} {}/{} HTTP/1.1\r\nHost: {}\r\nUser-Agent: bacos-load\r\nX-Auth-Token: {}\r\n{}\r\n",
        writes ? "PUT" : (reads ? "GET" : "DELETE"), destination_.path,
        net::url_encode(operation_.object.name, true), destination_.authority, session_.token,
        writes ? fmt::format("Content-Length: {}\r\n", unsent_bytes_) : "");
  }

  void send() {
    const std::size_t size = std::min<std::uint64_t>(unsent_bytes_, kChunkBytes);
    outgoing_.resize(outgoing_.size() + size);
    fill_content(operation_.object.name, operation_.object.size_bytes - unsent_bytes_,
                 std::span(outgoing_).last(size));
    unsent_bytes_ -= size;
    connection_.write(asio::buffer(outgoing_), [this](error_code error, std::size_t /*sent*/) {
      outgoing_.clear();
      // A server that refuses a body stops reading it, and its reply says why.
      error || unsent_bytes_ == 0 ? receive() : send();
    });
  }

  void receive() {
    connection_.read_some(received_.prepare(kChunkBytes),
                          [this](error_code error, std::size_t size) {
                            received_.commit(size);
                            error = error ? reply_->end_of_stream(error) : reply_->feed(received_);
                            if (error) return fail(error);
                            reply_->is_done() ? replied() : receive();
                          });
  }

  void replied() {
    const Outcome outcome = reply_->outcome();
    if (!reply_->keeps_connection() || !outcome.failure.empty()) connection_.close();
    if (outcome.status != 401 || token_renewed_ || timed_out_) return finish(outcome);
    token_renewed_ = true;
    plan_.renew_token();
    attempt();
  }

  void fail(error_code error) {
    connection_.close();
    // A server may close an idle connection at any moment; that is no failure of the request.
    if (reused_ && !timed_out_ && !reply_->has_begun()) return attempt();
    finish({.failure = timed_out_ ? "timed out" : error.message()});
  }

  void finish(Outcome outcome) {
    ++requests_finished_;
    deadline_.cancel();
    outcome.seconds =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
    plan_.done(operation_, outcome);
    const auto pause =
        outcome.status == 0 ? std::max(plan_.think_time, kPauseAfterFailure) : plan_.think_time;
    if (pause.count() == 0) return begin();
    pause_.expires_after(pause);
    pause_.async_wait([this](error_code /*never cancelled*/) { begin(); });
  }

  const Destination& destination_;
  const Session& session_;
  const ClientPlan& plan_;
  Connection connection_;
  asio::steady_timer deadline_;
  asio::steady_timer pause_;
  Operation operation_;
  std::chrono::steady_clock::time_point started_;
  std::string outgoing_;
  std::uint64_t unsent_bytes_ = 0;
  boost::beast::flat_buffer received_;
  std::unique_ptr<ReplyReader> reply_;
  std::uint64_t requests_finished_ = 0;
  bool reused_ = false;
  bool timed_out_ = false;
  bool token_renewed_ = false;
};

}  // namespace

void run_clients(const Session& session, const ClientPlan& plan) {
  asio::io_context io(1);
  Destination destination(io, session, plan);
  std::deque<LoadClient> clients;
  for (int started = 0; started < plan.clients; ++started) {
    clients.emplace_back(io, destination, session, plan).begin();
  }
  io.run();
}

}  // namespace bacos::swift
