#include "swift/load/load.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "base/digest.h"
#include "base/error.h"
#include "base/log.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

constexpr std::size_t kNamedFailures = 20;
constexpr std::chrono::seconds kLeastBetweenLogins{5};

double load_seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void require_within(std::string_view what, double value, double least, double most) {
  if (std::isnan(value) || value < least || value > most) {
    throw InputError(fmt::format("{} must be from {} to {}, not {}", what, least, most, value));
  }
}

// Deals out the objects like a deck of cards, shuffled anew for each round.
class ReadOrder {
 public:
  ReadOrder(std::size_t count, std::uint64_t seed) : deck_(count), random_(seed) {
    std::iota(deck_.begin(), deck_.end(), 0);
  }

  std::size_t next() {
    if (dealt_ % deck_.size() == 0) std::shuffle(deck_.begin(), deck_.end(), random_);
    return deck_[dealt_++ % deck_.size()];
  }

 private:
  std::vector<std::size_t> deck_;
  std::size_t dealt_ = 0;
  std::mt19937_64 random_;
};

}  // namespace

ResponseTimes LoadResult::all() const {
  ResponseTimes both = reads;
  both.add(writes);
  return both;
}

double LoadResult::per_second(const ResponseTimes& times) const {
  return seconds > 0 ? static_cast<double>(times.count()) / seconds : 0;
}

double LoadResult::error_rate() const {
  const std::uint64_t requests = errors + reads.count() + writes.count();
  return requests == 0 ? 0 : static_cast<double>(errors) / static_cast<double>(requests);
}

std::uint64_t LoadResult::total_failures() const {
  std::uint64_t total = 0;
  for (const auto& entry : failures) total += entry.second;
  return total;
}

LoadGenerator::LoadGenerator(LoadTarget target, LoadHooks hooks)
    : target_(std::move(target)),
      hooks_(std::move(hooks)),
      client_({.connect_timeout = target_.timeout, .timeout = target_.timeout, .tls = target_.tls}),
      name_prefix_("bacos-" + random_hex(6)) {
  if (target_.container.empty() || target_.container.find('/') != std::string::npos) {
    throw InputError("a container's name must not be empty or hold a slash");
  }
  session_ = authenticate(target_.credentials, client_);
}

void LoadGenerator::create_container() {
  net::HttpRequest request{.method = "PUT",
                           .url = session_.storage_url + "/" + net::url_encode(target_.container),
                           .headers = {{"X-Auth-Token", session_.token}}};
  if (!target_.policy.empty()) request.headers.emplace_back("X-Storage-Policy", target_.policy);
  const net::HttpReply reply = client_.fetch(request);
  if (reply.status == 409) {
    throw Error(
        fmt::format("{} exists with a storage policy other than {}", request.url, target_.policy));
  }
  if (!reply.ok()) {
    throw Error(fmt::format("cannot create {}: {} {:.200}", request.url, reply.failure(),
                            reply.body.starts_with('<') ? "" : printable(reply.body)));
  }
}

LoadResult LoadGenerator::fill(std::uint64_t count, std::uint64_t object_bytes, int clients,
                               const std::function<bool(std::string_view path)>& accepts) {
  const std::string folder =
      fmt::format("/{}/{}/", split(session_.storage_url, '/').back(), target_.container);
  return run_each(count, clients, [&](std::uint64_t /*index*/) {
    LoadObject object = new_object(object_bytes);
    while (accepts && !accepts(folder + object.name)) object = new_object(object_bytes);
    return Operation{Operation::Kind::kWrite, std::move(object)};
  });
}

LoadResult LoadGenerator::verify(std::span<const LoadObject> objects, int clients) {
  return run_each(objects.size(), clients, [&](std::uint64_t index) {
    return Operation{Operation::Kind::kRead, objects[index]};
  });
}

LoadResult LoadGenerator::remove(std::span<const LoadObject> objects, int clients) {
  return run_each(objects.size(), clients, [&](std::uint64_t index) {
    return Operation{Operation::Kind::kDelete, objects[index]};
  });
}

LoadResult LoadGenerator::run(const LoadOptions& options, std::span<const LoadObject> objects) {
  require_within("the read percentage", options.read_percent, 0, 100);
  require_within("the warm-up in seconds", options.warm_up_s, 0, kMaxLoadSeconds);
  require_within("the duration in seconds", options.duration_s, 0.01, kMaxLoadSeconds);
  if (objects.empty() && options.read_percent > 0) throw InputError("there is no object to read");

  LoadResult result;
  ReadOrder order(objects.size(), options.seed);
  double reads_owed_percent = 50;
  const double end_s = options.warm_up_s + options.duration_s;
  double stop_s = end_s;
  const auto started = std::chrono::steady_clock::now();
  ClientPlan plan = plan_for(options.clients);
  plan.think_time = options.think_time;
  plan.next = [&]() -> std::optional<Operation> {
    if (load_seconds_since(started) < stop_s && should_stop()) stop_s = load_seconds_since(started);
    if (load_seconds_since(started) >= stop_s) return std::nullopt;
    reads_owed_percent += options.read_percent;
    if (reads_owed_percent < 100) {
      return Operation{Operation::Kind::kWrite, new_object(options.object_bytes)};
    }
    reads_owed_percent -= 100;
    return Operation{Operation::Kind::kRead, objects[order.next()]};
  };
  plan.done = [&](const Operation& operation, const Outcome& outcome) {
    const double now_s = load_seconds_since(started);
    note(result, operation, outcome, now_s >= options.warm_up_s && now_s < stop_s);
    if (hooks_.progress) hooks_.progress(std::min(1.0, now_s / end_s));
  };
  run_clients(session_, plan);
  result.seconds = std::max(0.0, stop_s - options.warm_up_s);
  result.interrupted = stop_s < end_s;
  return result;
}

LoadResult LoadGenerator::run_each(std::uint64_t count, int clients,
                                   const std::function<Operation(std::uint64_t)>& operation) {
  LoadResult result;
  std::uint64_t begun = 0;
  std::uint64_t ended = 0;
  const auto started = std::chrono::steady_clock::now();
  ClientPlan plan = plan_for(clients);
  plan.next = [&]() -> std::optional<Operation> {
    if (begun == count || should_stop()) return std::nullopt;
    return operation(begun++);
  };
  plan.done = [&](const Operation& done, const Outcome& outcome) {
    note(result, done, outcome, true);
    ++ended;
    if (hooks_.progress) hooks_.progress(static_cast<double>(ended) / static_cast<double>(count));
  };
  run_clients(session_, plan);
  result.seconds = load_seconds_since(started);
  result.interrupted = ended < count;
  return result;
}

ClientPlan LoadGenerator::plan_for(int clients) {
  require_within("the number of clients", clients, 1, kMaxLoadClients);
  ClientPlan plan;
  plan.clients = clients;
  plan.timeout = target_.timeout;
  plan.container = target_.container;
  plan.tls = target_.tls;
  plan.renew_token = [this] {
    if (std::chrono::steady_clock::now() < next_login_) return;
    try {
      session_.token = authenticate(target_.credentials, client_).token;
    } catch (const Error& error) {
      log::warning("{}", error.what());
    }
    next_login_ = std::chrono::steady_clock::now() + kLeastBetweenLogins;
  };
  return plan;
}

LoadObject LoadGenerator::new_object(std::uint64_t size_bytes) {
  require_within("an object's size in bytes", static_cast<double>(size_bytes), 0, kMaxObjectBytes);
  return {fmt::format("{}-{}", name_prefix_, ++names_used_), size_bytes};
}

bool LoadGenerator::should_stop() const {
  return hooks_.should_stop && hooks_.should_stop();
}

void LoadGenerator::note(LoadResult& result, const Operation& operation, const Outcome& outcome,
                         bool measured) const {
  if (!outcome.failure.empty()) {
    result.errors += measured ? 1 : 0;
    ++result.failures[outcome.failure];
    if (result.failed_objects.size() < kNamedFailures) {
      result.failed_objects.push_back(operation.object.name + ": " + outcome.failure);
    }
    return;
  }
  if (measured) {
    (operation.kind == Operation::Kind::kRead ? result.reads : result.writes).add(outcome.seconds);
  }
  if (operation.kind == Operation::Kind::kWrite && hooks_.acknowledged) {
    hooks_.acknowledged(operation.object);
  }
}

}  // namespace bacos::swift
