// Sockets, TLS and deadlines: the only file that compiles Asio for the listener.
#include "net/http_server.h"

#include <fmt/format.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <map>
#include <mutex>
#include <thread>

#include "base/error.h"
#include "base/log.h"
#include "net/request_reader.h"
#include "net/worker_pool.h"

namespace bacos::net {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;
using Tcp = asio::ip::tcp;

constexpr std::size_t kReadChunkBytes = std::size_t{16} * 1024;
// Closing a socket with unread input resets it, which can destroy the refusal on its way. So input
// is discarded for this long first.
constexpr auto kLingerTime = std::chrono::seconds(1);
// Past the connection limit, this many more are told so; the rest are closed unanswered.
constexpr std::size_t kMaxRefusedConnections = 64;

constexpr auto kClientCheckInterval = std::chrono::milliseconds(100);

// By lane; the common workers are under null.
using WorkerPools = std::map<const Lane*, WorkerPool>;

// What a reload replaces.
struct Secrets {
  std::vector<Credential> credentials;
  std::shared_ptr<asio::ssl::context> tls;
};

std::shared_ptr<asio::ssl::context> load_tls(const ServerOptions& options) {
  if (options.tls_certificate.empty() && options.tls_key.empty()) return nullptr;
  auto tls = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
  SSL_CTX_set_min_proto_version(tls->native_handle(), TLS1_2_VERSION);
  error_code error;
  tls->use_certificate_chain_file(options.tls_certificate, error);
  if (error) {
    throw InputError(fmt::format("{}: not a readable PEM certificate ({})",
                                 options.tls_certificate.string(), error.message()));
  }
  tls->use_private_key_file(options.tls_key, asio::ssl::context::pem, error);
  if (error || SSL_CTX_check_private_key(tls->native_handle()) != 1) {
    throw InputError(fmt::format("{}: not a readable PEM key for the certificate {}",
                                 options.tls_key.string(), options.tls_certificate.string()));
  }
  return tls;
}

std::shared_ptr<const Secrets> load_secrets(const std::string& address,
                                            const ServerOptions& options) {
  if (options.credentials.empty() && !is_loopback(address)) {
    throw InputError(fmt::format(
        "refusing to listen on {} without a token: set one, or listen on 127.0.0.1", address));
  }
  return std::make_shared<const Secrets>(Secrets{options.credentials, load_tls(options)});
}

// What the connections of one server share.
struct ServerState {
  Router router;
  ServerLimits limits;
  std::size_t open_connections = 0;  // touched on the I/O thread only

  std::shared_ptr<const Secrets> secrets() const {
    const std::lock_guard lock(mutex);
    return current_secrets;
  }
  mutable std::mutex mutex = {};
  std::shared_ptr<const Secrets> current_secrets = {};
};

// One client. Lives on the I/O thread for as long as an operation on it is pending.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Tcp::socket socket, ServerState& server, WorkerPools& workers)
      : server_(server),
        workers_(workers),
        socket_(std::move(socket)),
        deadline_(socket_.get_executor()),
        client_check_(socket_.get_executor()),
        tls_context_(server.secrets()->tls),
        over_limit_(++server.open_connections > server.limits.max_connections) {
    if (tls_context_) tls_.emplace(socket_, *tls_context_);
  }
  ~Connection() { --server_.open_connections; }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  void start() {
    if (!tls_) return begin_request();
    close_after(over_limit_ ? kLingerTime : server_.limits.idle_timeout);
    tls_->async_handshake(asio::ssl::stream_base::server, then(&Connection::begin_request));
  }

 private:
  using Clock = asio::steady_timer::clock_type;
  using Step = void (Connection::*)();

  // The one completion handler type, which keeps Asio's templates to one instance each.
  struct Continuation {
    std::shared_ptr<Connection> self;
    Step step;
    void operator()(error_code error = {}, std::size_t bytes = 0) const {
      self->transferred_bytes_ = bytes;
      if (!error) ((*self).*step)();
    }
  };
  Continuation then(Step step) { return {shared_from_this(), step}; }

  void close_after(std::chrono::milliseconds timeout) {
    deadline_.expires_after(timeout);
    deadline_.async_wait([weak = weak_from_this()](error_code error) {
      const auto self = weak.lock();
      if (error || !self || self->deadline_.expiry() > Clock::now()) return;
      self->socket_.close(error);
    });
  }

  void begin_request() {
    request_ = {};
    response_ = {};
    reader_.emplace(server_.limits.max_header_bytes);
    if (over_limit_) {
      return reply(problem_response(503, fmt::format("the limit of {} connections is reached",
                                                     server_.limits.max_connections)));
    }
    close_after(server_.limits.idle_timeout);
    parse();
  }

  void read() {
    input_.consume(input_.size() - unread_.size());
    const asio::mutable_buffer space = input_.prepare(kReadChunkBytes);
    if (tls_) return tls_->async_read_some(space, then(&Connection::on_read));
    socket_.async_read_some(space, then(&Connection::on_read));
  }

  void on_read() {
    input_.commit(transferred_bytes_);
    unread_ = {static_cast<const char*>(input_.data().data()), input_.size()};
    parse();
  }

  void parse() try {
    const RequestReader::Stage stage = reader_->read(unread_, request_);
    if (stage == RequestReader::Stage::kNeedsBytes) return read();
    if (stage == RequestReader::Stage::kHeaderRead) return on_header();
    dispatch();
  } catch (const HttpError& error) {
    reply(problem_response(error.status(), error.what()));
  }

  void on_header() {
    route_ = server_.router.match(request_);
    if (route_ == nullptr) return reply(server_.router.unmatched(request_));
    authorize(server_.secrets()->credentials, route_->role, request_);
    reader_->allow_body(route_->max_body_bytes);
    close_after(server_.limits.transfer_timeout);
    if (!reader_->awaits_invitation()) return parse();
    head_ = "HTTP/1.1 100 Continue\r\n\r\n";
    write({}, &Connection::parse);
  }

  void dispatch() {
    if (!route_->blocking) return reply(run_handler(*route_, request_));
    deadline_.expires_at(Clock::time_point::max());
    const std::stop_source stop;
    request_.stop = stop.get_token();
    auto handle = [done = then(&Connection::send_response)]() mutable {
      Connection& self = *done.self;
      self.response_ = run_handler(*self.route_, self.request_);
      asio::post(self.socket_.get_executor(), std::move(done));
    };
    if (!workers_.at(route_->lane).submit({std::move(handle), stop})) {
      return reply(problem_response(409, "too many such requests are waiting; try again shortly"));
    }
    if (route_->lane == nullptr || !route_->lane->ends_with_client) return;
    work_for_client_ = stop;
    watch_client();
  }

  // Asks the kernel, since a read would take bytes from TLS or from a pipelined request.
  void watch_client() {
    if (!work_for_client_) return;
    pollfd socket = {.fd = socket_.native_handle(), .events = POLLRDHUP, .revents = 0};
    if (::poll(&socket, 1, 0) > 0) {
      work_for_client_->request_stop();
      return;
    }
    client_check_.expires_after(kClientCheckInterval);
    client_check_.async_wait(then(&Connection::watch_client));
  }

  void reply(Response response) {
    response_ = std::move(response);
    send_response();
  }

  void send_response() {
    work_for_client_.reset();
    client_check_.cancel();
    const bool keep_alive = reader_->keeps_alive();
    head_ = format_head(response_, keep_alive);
    const bool has_body = response_.body && request_.method != "HEAD";
    close_after(server_.limits.transfer_timeout);
    write(has_body ? asio::buffer(*response_.body) : asio::const_buffer(),
          keep_alive ? &Connection::begin_request : &Connection::linger);
  }

  void write(asio::const_buffer body, Step next) {
    const std::array<asio::const_buffer, 2> buffers = {asio::buffer(head_), body};
    if (tls_) return asio::async_write(*tls_, buffers, then(next));
    asio::async_write(socket_, buffers, then(next));
  }

  void linger() {
    error_code ignored;
    socket_.shutdown(Tcp::socket::shutdown_send, ignored);
    close_after(kLingerTime);
    discard_input();
  }

  void discard_input() {
    socket_.async_read_some(input_.prepare(kReadChunkBytes), then(&Connection::discard_input));
  }

  ServerState& server_;
  WorkerPools& workers_;
  Tcp::socket socket_;
  asio::steady_timer deadline_;
  asio::steady_timer client_check_;
  std::optional<std::stop_source> work_for_client_;  // while it should end if the client leaves
  std::shared_ptr<asio::ssl::context> tls_context_;
  std::optional<asio::ssl::stream<Tcp::socket&>> tls_;
  bool over_limit_;

  boost::beast::flat_buffer input_;
  std::string_view unread_;  // the end of input_
  std::size_t transferred_bytes_ = 0;
  std::optional<RequestReader> reader_;
  const Route* route_ = nullptr;
  Request request_;
  Response response_;
  std::string head_;
};

Tcp::acceptor listen_on(asio::io_context& io, const std::string& host, std::uint16_t port) {
  error_code error;
  const auto address = asio::ip::make_address(host == "localhost" ? "127.0.0.1" : host, error);
  if (error) throw InputError(fmt::format("cannot listen on '{}': not an IP address", host));
  try {
    return {io, Tcp::endpoint(address, port)};
  } catch (const boost::system::system_error& failure) {
    throw Error(
        fmt::format("cannot listen on {} port {}: {}", host, port, failure.code().message()));
  }
}

}  // namespace

class HttpServer::Listener {
 public:
  Listener(const ServerOptions& options, Router router)
      : address_(options.address),
        state_{.router = std::move(router),
               .limits = options.limits,
               .current_secrets = load_secrets(options.address, options)},
        acceptor_(listen_on(io_, options.address, options.port)),
        endpoint_(acceptor_.local_endpoint()) {
    workers_.try_emplace(nullptr, std::max(1, options.worker_threads), Lane().max_waiting);
    for (const Route& route : state_.router.routes()) {
      if (route.lane != nullptr)
        workers_.try_emplace(route.lane, route.lane->threads, route.lane->max_waiting);
    }
    accept();
    thread_ = std::thread([this] { run(); });
  }

  ~Listener() {
    io_.stop();
    thread_.join();
    for (auto& [lane, pool] : workers_) pool.stop();
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  std::uint16_t port() const { return endpoint_.port(); }

  std::string url() const {
    const std::string host = endpoint_.address().to_string();
    return fmt::format("{}://{}:{}", state_.secrets()->tls ? "https" : "http",
                       endpoint_.address().is_v6() ? "[" + host + "]" : host, port());
  }

  void reload(const ServerOptions& options) {
    auto secrets = load_secrets(address_, options);
    const std::lock_guard lock(state_.mutex);
    state_.current_secrets = std::move(secrets);
  }

 private:
  // A failure in one connection, such as exhausted memory, ends only that connection.
  void run() {
    while (!io_.stopped()) {
      try {
        io_.run();
      } catch (const std::exception& error) {
        log::warning("dropped an HTTP connection: {}", error.what());
      }
    }
  }

  void accept() {
    acceptor_.async_accept([this](error_code error, Tcp::socket socket) {
      if (error) {  // out of descriptors, most likely; trying again at once would spin
        pause_.expires_after(std::chrono::milliseconds(50));
        pause_.async_wait([this](error_code) { accept(); });
        return;
      }
      accept();
      if (state_.open_connections >= state_.limits.max_connections + kMaxRefusedConnections) return;
      socket.set_option(Tcp::no_delay(true), error);
      std::make_shared<Connection>(std::move(socket), state_, workers_)->start();
    });
  }

  // Destroyed from the bottom up: the workers release their connections before the sockets'
  // context.
  std::string address_;
  ServerState state_;
  asio::io_context io_{1};
  Tcp::acceptor acceptor_;
  Tcp::endpoint endpoint_;
  asio::steady_timer pause_{io_};
  WorkerPools workers_;
  std::thread thread_;
};

HttpServer::HttpServer(const ServerOptions& options, Router router)
    : listener_(std::make_unique<Listener>(options, std::move(router))) {}

HttpServer::~HttpServer() = default;

std::uint16_t HttpServer::port() const {
  return listener_->port();
}

std::string HttpServer::url() const {
  return listener_->url();
}

void HttpServer::reload(const ServerOptions& options) {
  listener_->reload(options);
}

}  // namespace bacos::net
