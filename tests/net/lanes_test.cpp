// Slow work never ends by itself here, so each test can pass only if the server does its part.
#include <gmock/gmock.h>

#include <atomic>
#include <condition_variable>
#include <list>
#include <semaphore>

#include "base/stop.h"
#include "net/http_server.h"
#include "net/worker_pool.h"
#include "tests/net/raw_socket.h"

namespace bacos::net {
namespace {

using testing::StartsWith;

// Only so that a failure does not hang.
constexpr std::chrono::seconds kGiveUp(20);
constexpr Lane kOneAndOneWaiting = {.threads = 1, .max_waiting = 1, .ends_with_client = true};

class Lanes : public testing::Test {
 protected:
  Lanes() {
    const Handler endless = [this](const Request& request) -> Response {
      entered.release();
      std::mutex mutex;
      std::unique_lock lock(mutex);
      std::condition_variable_any().wait_for(lock, request.stop, kGiveUp, [] { return false; });
      if (request.stop.stop_requested()) ++cancelled;
      throw Cancelled();
    };
    Router router;
    router.add({.method = "GET",
                .pattern = "/question",
                .handler = endless,
                .blocking = true,
                .lane = &kOneAndOneWaiting});
    router.add({.method = "GET", .pattern = "/endless", .handler = endless, .blocking = true});
    router.add({.method = "GET",
                .pattern = "/quick",
                .handler = [](const Request&) { return Response(); },
                .blocking = true});
    server.emplace(ServerOptions{.worker_threads = 1}, std::move(router));
  }

  RawSocket& get(const std::string& path) {
    RawSocket& client = clients.emplace_back(server->port());
    client.write("GET " + path + " HTTP/1.0\r\n\r\n");
    return client;
  }

  std::counting_semaphore<> entered{0};
  std::atomic<int> cancelled = 0;
  std::list<RawSocket> clients;
  std::optional<HttpServer> server;
};

TEST_F(Lanes, AFullLaneRefusesMoreAndHoldsUpNoOtherRoute) {
  get("/question");
  ASSERT_TRUE(entered.try_acquire_for(kGiveUp));
  get("/question");
  EXPECT_THAT(get("/quick").read_until_closed(), StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(get("/question").read_until_closed(), StartsWith("HTTP/1.1 409"));
  EXPECT_EQ(cancelled, 0);
}

TEST_F(Lanes, WorkEndsWhenItsClientLeaves) {
  get("/question");
  ASSERT_TRUE(entered.try_acquire_for(kGiveUp));
  get("/question");
  clients.pop_front();
  ASSERT_TRUE(entered.try_acquire_for(2 * kGiveUp));
  EXPECT_EQ(cancelled, 1);
}

TEST_F(Lanes, ShutdownCancelsWhatRunsAndDropsWhatWaits) {
  get("/question");
  get("/endless");
  ASSERT_TRUE(entered.try_acquire_for(kGiveUp) && entered.try_acquire_for(kGiveUp));
  get("/question");
  get("/endless");
  EXPECT_THAT(get("/nothing").read_until_closed(), StartsWith("HTTP/1.1 404"));
  server.reset();
  EXPECT_EQ(cancelled, 2);
  EXPECT_FALSE(entered.try_acquire());
}

TEST(WorkerPool, AWithdrawnJobGivesUpItsPlace) {
  WorkerPool pool(0, 1);
  std::stop_source first;
  EXPECT_TRUE(pool.submit({[] {}, first}));
  EXPECT_FALSE(pool.submit({[] {}, {}}));
  first.request_stop();
  EXPECT_TRUE(pool.submit({[] {}, {}}));
}

}  // namespace
}  // namespace bacos::net
