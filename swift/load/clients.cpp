#include "swift/load/clients.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <deque>
#include <limits>
#include <memory>
#include <vector>

#include "swift/load/connection.h"

namespace bacos::swift {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;

constexpr std::size_t kChunkBytes = 64U << 10U;
// Keeps clients from spinning on a proxy that refuses them at once.
constexpr std::chrono::microseconds kPauseAfterFailure = std::chrono::milliseconds(100);
// An open loop adds clients in batches, and uses them in turn. A few connections that were used
// over and over would reach only some of a proxy's workers.
constexpr std::size_t kBatchPerProxy = 32;
constexpr std::chrono::milliseconds kStopCheckInterval{100};

double seconds_after(LoadClock::time_point start) {
  return std::chrono::duration<double>(LoadClock::now() - start).count();
}

// Parses one reply, and compares its body with the object's content as it streams past.
class ReplyReader {
 public:
  explicit ReplyReader(const Operation& operation) : operation_(operation) {
    parser_.body_limit(std::numeric_limits<std::uint64_t>::max());
    parser_.header_limit(kChunkBytes);
    parser_.eager(true);
    parser_.skip(operation.kind == Operation::Kind::kHead);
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
    const Operation::Kind kind = operation_.kind;
    const bool expects_nothing = kind == Operation::Kind::kMissing;
    if (outcome.status == 404 && (expects_nothing || kind == Operation::Kind::kDelete)) {
      return outcome;
    }
    const std::uint64_t size_bytes = operation_.object.size_bytes;
    if (outcome.status / 100 != 2 || expects_nothing) {
      outcome.failure = fmt::format("HTTP {}", outcome.status);
    } else if (kind == Operation::Kind::kRead && (differs_ || body_bytes_ != size_bytes)) {
      outcome.failure = "wrong content";
    } else if (kind == Operation::Kind::kHead &&
               parser_.get()[http::field::content_length] != std::to_string(size_bytes)) {
      outcome.failure = "wrong length";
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

// Carries out one operation at a time: begin, then attempt, send and receive for each request,
// then finish.
class LoadClient {
 public:
  using Freed = std::function<void(LoadClient&, const Outcome&)>;

  LoadClient(asio::io_context& io, Destination& destination, const Session& session,
             const ClientPlan& plan, Freed freed)
      : destination_(destination),
        session_(session),
        plan_(plan),
        freed_(std::move(freed)),
        connection_(io, destination),
        deadline_(io),
        pause_(io) {}

  void after(std::chrono::microseconds pause, const std::function<void()>& action) {
    if (pause.count() == 0) return action();
    pause_.expires_after(pause);
    pause_.async_wait([action](error_code /*never cancelled*/) { action(); });
  }

  void hang_up() { connection_.close(); }

  void begin(Operation operation, LoadClock::time_point due) {
    operation_ = std::move(operation);
    request_index_ = 0;
    due_ = due;
    start_s_ = seconds_after(due);
    timed_out_ = false;
    token_renewed_ = false;
    deadline_.expires_after(plan_.timeout);
    deadline_.async_wait([this, number = operations_finished_](error_code /*cancelled*/) {
      if (number != operations_finished_) return;
      timed_out_ = true;
      connection_.close();
    });
    attempt();
  }

 private:
  void attempt() {
    reply_ = std::make_unique<ReplyReader>(operation_);
    received_.clear();
    first_byte_s_.reset();
    const ObjectRequest request = request_of(operation_, request_index_, plan_.container);
    content_offset_ = request.content_offset;
    unsent_bytes_ = request.content_bytes;
    outgoing_ = head_of(request) + request.manifest;
    reused_ = connection_.is_open();
    if (reused_) return send();
    connection_.open([this](error_code error) { error ? fail(error) : send(); });
  }

  [[nodiscard]] std::string head_of(const ObjectRequest& request) const {
    const std::uint64_t body_bytes = request.content_bytes + request.manifest.size();
    return fmt::format(
        "{} {}/{} HTTP/1.1\r\nHost: {}\r\nUser-Agent: bacos-load\r\nX-Auth-Token: {}\r\n{}\r\n",
        request.method, destination_.path, request.target, destination_.authority, session_.token,
        request.method == "PUT" ? fmt::format("Content-Length: {}\r\n", body_bytes) : "");
  }

  void send() {
    const std::size_t size = std::min<std::uint64_t>(unsent_bytes_, kChunkBytes);
    outgoing_.resize(outgoing_.size() + size);
    fill_content(operation_.object.name, content_offset_, std::span(outgoing_).last(size));
    content_offset_ += size;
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
                            if (!first_byte_s_) first_byte_s_ = seconds_after(due_);
                            received_.commit(size);
                            error = error ? reply_->end_of_stream(error) : reply_->feed(received_);
                            if (error) return fail(error);
                            reply_->is_done() ? replied() : receive();
                          });
  }

  void replied() {
    const Outcome outcome = reply_->outcome();
    if (!reply_->keeps_connection() || !outcome.failure.empty()) connection_.close();
    if (outcome.status == 401 && !token_renewed_ && !timed_out_) {
      token_renewed_ = true;
      plan_.renew_token();
      return attempt();
    }
    if (!outcome.failure.empty() || ++request_index_ == request_count(operation_)) {
      return finish(outcome);
    }
    timed_out_ ? finish({.failure = "timed out"}) : attempt();
  }

  void fail(error_code error) {
    connection_.close();
    // A server may close an idle connection at any moment; that is no failure of the request.
    if (reused_ && !timed_out_ && !reply_->has_begun()) return attempt();
    finish({.failure = timed_out_ ? "timed out" : error.message()});
  }

  void finish(Outcome outcome) {
    ++operations_finished_;
    deadline_.cancel();
    outcome.due = due_;
    outcome.start_s = start_s_;
    outcome.seconds = seconds_after(due_);
    outcome.first_byte_s = first_byte_s_.value_or(outcome.seconds);
    plan_.done(operation_, outcome);
    freed_(*this, outcome);
  }

  const Destination& destination_;
  const Session& session_;
  const ClientPlan& plan_;
  Freed freed_;
  Connection connection_;
  asio::steady_timer deadline_;
  asio::steady_timer pause_;
  Operation operation_;
  std::uint64_t request_index_ = 0;
  LoadClock::time_point due_;
  double start_s_ = 0;
  std::optional<double> first_byte_s_;
  std::string outgoing_;
  std::uint64_t content_offset_ = 0;
  std::uint64_t unsent_bytes_ = 0;
  boost::beast::flat_buffer received_;
  std::unique_ptr<ReplyReader> reply_;
  std::uint64_t operations_finished_ = 0;
  bool reused_ = false;
  bool timed_out_ = false;
  bool token_renewed_ = false;
};

class ClientPool {
 public:
  ClientPool(asio::io_context& io, const Session& session, const ClientPlan& plan)
      : io_(io), session_(session), plan_(plan) {
    const std::string url = session.storage_url + "/" + net::url_encode(plan.container);
    for (const std::string& proxy : plan.proxies)
      destinations_.emplace_back(io, url, proxy, plan.tls);
    if (destinations_.empty()) destinations_.emplace_back(io, url, "", plan.tls);
  }

  [[nodiscard]] std::size_t proxies() const { return destinations_.size(); }
  [[nodiscard]] bool is_full() const { return std::ssize(clients_) >= plan_.clients; }

  LoadClient& add(LoadClient::Freed freed) {
    return clients_.emplace_back(io_, destinations_[clients_.size() % destinations_.size()],
                                 session_, plan_, std::move(freed));
  }

 private:
  asio::io_context& io_;
  const Session& session_;
  const ClientPlan& plan_;
  std::deque<Destination> destinations_;
  std::deque<LoadClient> clients_;
};

void start_closed_loop(ClientPool& pool, const ClientPlan& plan) {
  const auto begin_next = [&plan](LoadClient& client) {
    std::optional<Operation> next = plan.next();
    next ? client.begin(std::move(*next), LoadClock::now()) : client.hang_up();
  };
  while (!pool.is_full()) {
    begin_next(pool.add([&plan, begin_next](LoadClient& client, const Outcome& outcome) {
      client.after(
          outcome.status == 0 ? std::max(plan.think_time, kPauseAfterFailure) : plan.think_time,
          [&client, begin_next] { begin_next(client); });
    }));
  }
}

// The operations that are overdue take no memory: each is drawn when its turn comes.
class OpenLoop {
 public:
  OpenLoop(asio::io_context& io, ClientPool& pool, const ClientPlan& plan)
      : pool_(pool), plan_(plan), due_(plan.next_due()), timer_(io) {}

  void dispatch() {
    if (due_ && plan_.should_stop()) due_.reset();
    while (due_ && *due_ <= LoadClock::now()) {
      const LoadClock::time_point due = *due_;
      const bool expired = LoadClock::now() - due > plan_.timeout;
      if (!expired && !has_idle_client()) return;  // until one is freed
      std::optional<Operation> operation = plan_.next();
      due_ = operation ? plan_.next_due() : std::nullopt;
      if (!operation) break;
      if (expired) {
        plan_.done(*operation,
                   {.failure = "no free client", .due = due, .start_s = seconds_after(due)});
        continue;
      }
      idle_.front()->begin(std::move(*operation), due);
      idle_.pop_front();
    }
    if (!due_) return;
    timer_.expires_at(std::min(*due_, LoadClock::now() + kStopCheckInterval));
    timer_.async_wait([this](error_code replaced) {
      if (!replaced) dispatch();
    });
  }

 private:
  bool has_idle_client() {
    if (!idle_.empty()) return true;
    while (idle_.size() < kBatchPerProxy * pool_.proxies() && !pool_.is_full()) {
      idle_.push_back(&pool_.add([this](LoadClient& client, const Outcome& /*outcome*/) {
        idle_.push_back(&client);
        dispatch();
      }));
    }
    return !idle_.empty();
  }

  ClientPool& pool_;
  const ClientPlan& plan_;
  std::optional<LoadClock::time_point> due_;
  asio::steady_timer timer_;
  std::deque<LoadClient*> idle_;
};

}  // namespace

void run_clients(const Session& session, const ClientPlan& plan) {
  asio::io_context io(1);
  ClientPool pool(io, session, plan);
  std::optional<OpenLoop> open_loop;
  plan.next_due ? open_loop.emplace(io, pool, plan).dispatch() : start_closed_loop(pool, plan);
  io.run();
}

}  // namespace bacos::swift
