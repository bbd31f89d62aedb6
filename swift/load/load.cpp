#include "swift/load/load.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>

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

// In the order of Operation::Kind.
Rota rota_of_kinds(const LoadOptions& options) {
  constexpr double kRounding = 1e-9;
  double new_percent = 100;
  for (const auto& [kind, percent] :
       {std::pair("read", options.read_percent), std::pair("HEAD", options.head_percent),
        std::pair("missing", options.missing_percent),
        std::pair("overwrite", options.overwrite_percent),
        std::pair("delete", options.delete_percent)}) {
    require_within(fmt::format("the {} percentage", kind), percent, 0, 100);
    new_percent -= percent;
  }
  if (new_percent < -kRounding) {
    throw InputError(fmt::format("the kinds of request add up to {:g}%, of which {:g}% are reads",
                                 100 - new_percent, options.read_percent));
  }
  if (options.delete_percent > new_percent + kRounding) {
    throw InputError(fmt::format(
        "a run deletes only what it has written, so {:g}% deletes need as many new objects; "
        "the other kinds of request leave {:g}% for those",
        options.delete_percent, new_percent));
  }
  return Rota({options.read_percent, options.head_percent, options.missing_percent,
               std::max(0.0, new_percent), options.overwrite_percent, options.delete_percent});
}

void check_run(const LoadOptions& options, bool has_objects) {
  require_within("the warm-up in seconds", options.warm_up_s, 0, kMaxLoadSeconds);
  require_within("the duration in seconds", options.duration_s, 0.01, kMaxLoadSeconds);
  require_within("Zipf's exponent", options.zipf_exponent, 0, 10);
  if (options.per_second) require_within("the rate", *options.per_second, 0.01, kMaxLoadPerSecond);
  if (!has_objects && options.read_percent + options.head_percent + options.overwrite_percent > 0) {
    throw InputError("there is no object to read");
  }
}

std::function<std::optional<LoadClock::time_point>()> due_times(const Arrivals& first,
                                                                LoadClock::time_point started,
                                                                double end_s) {
  return [arrivals = first, started, end_s]() mutable -> std::optional<LoadClock::time_point> {
    const std::chrono::duration<double> due(arrivals.next_s());
    if (due.count() >= end_s) return std::nullopt;
    return started + std::chrono::duration_cast<LoadClock::duration>(due);
  };
}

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
  return fill(count, {.clients = clients, .object_bytes = object_bytes}, accepts);
}

LoadResult LoadGenerator::fill(std::uint64_t count, const LoadOptions& options,
                               const std::function<bool(std::string_view path)>& accepts) {
  const auto new_object = object_maker(options);
  const std::string folder =
      fmt::format("/{}/{}/", split(session_.storage_url, '/').back(), target_.container);
  return run_each(count, options.clients, [&](std::uint64_t /*index*/) {
    LoadObject object = new_object();
    while (accepts && !accepts(folder + object.name)) object.name = new_name();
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
  using Kind = Operation::Kind;
  Rota kinds = rota_of_kinds(options);
  check_run(options, !objects.empty());
  const auto new_object = object_maker(options);
  Popularity popularity(objects.size(), options.zipf_exponent, options.seed);
  std::deque<LoadObject> deletable;

  LoadResult result;
  const double end_s = options.warm_up_s + options.duration_s;
  double stop_s = end_s;
  const auto started = LoadClock::now();
  ClientPlan plan = plan_for(options.clients);
  plan.think_time = options.think_time;
  plan.should_stop = [&] {
    if (!should_stop()) return false;
    stop_s = std::min(stop_s, load_seconds_since(started));
    result.interrupted = stop_s < end_s || options.per_second;  // an open loop may owe requests
    return true;
  };
  if (options.per_second)
    plan.next_due = due_times(Arrivals(*options.per_second, options.seed), started, end_s);
  plan.next = [&]() -> std::optional<Operation> {
    // An open loop still owes the requests that were due before its end.
    if (plan.should_stop() || (!plan.next_due && load_seconds_since(started) >= end_s))
      return std::nullopt;
    const auto kind = static_cast<Kind>(kinds.next());
    if (kind == Kind::kMissing) return Operation{kind, {new_name()}};
    if (kind == Kind::kWrite || (kind == Kind::kDelete && deletable.empty())) {
      return Operation{Kind::kWrite, new_object()};
    }
    if (kind != Kind::kDelete) return Operation{kind, objects[popularity.next()]};
    Operation deletion{kind, std::move(deletable.front())};
    deletable.pop_front();
    if (hooks_.deleting) hooks_.deleting(deletion.object);
    return deletion;
  };
  plan.done = [&](const Operation& operation, const Outcome& outcome) {
    const auto is_measured = [&](double at_s) {
      return at_s >= options.warm_up_s && at_s < stop_s;
    };
    const double now_s = load_seconds_since(started);
    const double due_s = std::chrono::duration<double>(outcome.due - started).count();
    note(result, operation, outcome, is_measured(plan.next_due ? due_s : now_s),
         is_measured(now_s));
    if (options.delete_percent > 0 && operation.kind == Kind::kWrite && outcome.failure.empty()) {
      deletable.push_back(operation.object);
    }
    if (hooks_.progress) hooks_.progress(std::min(1.0, now_s / end_s));
  };
  run_clients(session_, plan);
  result.seconds = std::max(0.0, stop_s - options.warm_up_s);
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
    note(result, done, outcome, true, true);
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
  plan.proxies = target_.proxies;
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

std::string LoadGenerator::new_name() {
  return fmt::format("{}-{}", name_prefix_, ++names_used_);
}

std::function<LoadObject()> LoadGenerator::object_maker(const LoadOptions& options) {
  std::vector<LoadObject> patterns;
  std::vector<double> weights;
  for (const auto& [bytes, weight] :
       options.sizes.empty() ? std::vector<SizeShare>{{options.object_bytes}} : options.sizes) {
    require_within("an object's size in bytes", static_cast<double>(bytes), 0, kMaxObjectBytes);
    patterns.push_back({"", bytes, bytes > options.segment_bytes ? options.segment_bytes : 0});
    weights.push_back(weight);
    if (patterns.back().segments() > kMaxSegments) {
      throw InputError(fmt::format("an object of {} bytes would have {} segments; Swift allows {}",
                                   bytes, patterns.back().segments(), kMaxSegments));
    }
  }
  if (std::ranges::any_of(patterns, &LoadObject::segments)) require_large_objects();
  return [this, patterns, rota = Rota(weights)]() mutable {
    LoadObject object = patterns[rota.next()];
    object.name = new_name();
    return object;
  };
}

// A proxy without the middleware acknowledges any manifest, and stores it as the object's content.
void LoadGenerator::require_large_objects() {
  const std::string url =
      fmt::format("{}/{}/{}", session_.storage_url, net::url_encode(target_.container), new_name());
  net::HttpRequest request{.method = "PUT",
                           .url = url + "?multipart-manifest=put",
                           .headers = {{"X-Auth-Token", session_.token}},
                           .body = "no manifest"};
  if (!client_.fetch(request).ok()) return;
  std::ignore = client_.fetch({.method = "DELETE", .url = url, .headers = request.headers});
  throw Error("this Swift has no static large objects: its proxy's pipeline lacks `slo`");
}

bool LoadGenerator::should_stop() const {
  return hooks_.should_stop && hooks_.should_stop();
}

void LoadGenerator::note(LoadResult& result, const Operation& operation, const Outcome& outcome,
                         bool measured, bool ended_in_time) const {
  auto& kinds = operation.changes_data() ? result.writing : result.reading;
  RequestFigures& figures = kinds[operation.kind_name()];
  if (measured) result.start_delays.add(outcome.start_s);
  if (!outcome.failure.empty()) {
    figures.errors += measured ? 1 : 0;
    result.errors += measured ? 1 : 0;
    ++result.failures[outcome.failure];
    if (result.failed_objects.size() < kNamedFailures) {
      result.failed_objects.push_back(operation.object.name + ": " + outcome.failure);
    }
    return;
  }
  figures.answered += ended_in_time ? 1 : 0;
  if (measured) {
    (operation.changes_data() ? result.writes : result.reads).add(outcome.seconds);
    figures.whole.add(outcome.seconds);
    figures.first_byte.add(outcome.first_byte_s);
  }
  if (operation.kind == Operation::Kind::kWrite && hooks_.acknowledged) {
    hooks_.acknowledged(operation.object);
  }
}

}  // namespace bacos::swift
