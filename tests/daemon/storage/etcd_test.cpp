// The coordinator against a real etcd, which each test starts.
#include <arpa/inet.h>
#include <fmt/core.h>

#include <thread>

#include "base/digest.h"
#include "base/json.h"
#include "base/process/process.h"
#include "daemon/storage/coordinator.h"
#include "net/http_client.h"
#include "tests/base/throws.h"

namespace bacos::daemon {
namespace {

std::string free_loopback_url() {
  const FileDescriptor socket(::socket(AF_INET, SOCK_STREAM, 0));
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof(address);
  EXPECT_EQ(::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), length), 0);
  ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &length);
  return fmt::format("http://127.0.0.1:{}", ntohs(address.sin_port));
}

bool eventually(const std::function<bool()>& condition) {
  for (int attempt = 0; attempt < 600; ++attempt) {
    if (condition()) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  return false;
}

class RealEtcd : public testing::Test {
 protected:
  void SetUp() override {
    server_ = std::jthread([this](const std::stop_token& stop) {
      const std::string peer = free_loopback_url();
      run_process({"etcd", "--data-dir", folder_.path() / "data", "--listen-client-urls", url_,
                   "--advertise-client-urls", url_, "--listen-peer-urls", peer,
                   "--initial-advertise-peer-urls", peer, "--initial-cluster", "default=" + peer,
                   "--heartbeat-interval=20", "--election-timeout=200"},
                  std::chrono::minutes(2), [&] { return stop.stop_requested(); });
    });
    ASSERT_TRUE(eventually([&] {
      first_.keep_lease();
      return first_.campaign().leads();
    }));
  }

  TemporaryFolder folder_;
  std::string url_ = free_loopback_url();
  // Nothing listens at the first endpoint.
  EtcdConfig config_{.endpoints = {free_loopback_url(), url_}, .lease_seconds = 8};
  std::unique_ptr<SharedStore> etcd_ = connect_etcd(config_);
  Coordinator first_{etcd_.get(), config_, "first"};
  Coordinator second_{etcd_.get(), config_, "second"};
  std::jthread server_;
};

TEST_F(RealEtcd, HistoryIsDroppedOnceItIsAnHourOld) {
  const auto has_first_revision = [&] {
    const Json request = {{"key", to_base64("any")}, {"revision", "1"}};
    return net::HttpClient().fetch({"POST", url_ + "/v3/kv/range", {}, request.dump()}).ok();
  };
  for (const double now_s : {0, 3500}) {
    first_.sum_traffic({.lines = 1});
    first_.bound_history(now_s);
  }
  EXPECT_TRUE(has_first_revision());
  first_.bound_history(3700);
  EXPECT_FALSE(has_first_revision());
  EXPECT_TRUE(first_.campaign().leads());
}

TEST_F(RealEtcd, ALapsedLeaderIsReplacedAndCanCommitNothing) {
  const std::string builder(2 * kMiB + 5, 'b');  // more than one request takes
  State state{.sequence = 7};
  state.measurements = Blob<Unparsed>(builder);
  first_.keep_lease();
  first_.share_state(state);
  EXPECT_EQ(second_.campaign().leader_name, "first");

  ASSERT_TRUE(eventually([&] {
    second_.keep_lease();
    return second_.campaign().leads();
  }));
  ++state.sequence;
  EXPECT_ERROR(first_.share_state(state), Refusal, "no longer leads");
  EXPECT_EQ(second_.fetch_changed_state().value().sequence, 7);
  EXPECT_TRUE(second_.fetch_blob(state.measurements.id()) == builder);

  second_.share_state({.sequence = 8});
  EXPECT_EQ(etcd_->read_prefix("/bacos/v1/blobs/", SharedStore::Content::kKeysOnly).size(), 1);
  first_.keep_lease();
  second_.resign();
  EXPECT_TRUE(first_.campaign().leads());
}

TEST_F(RealEtcd, AnOutageEndsLeadershipWithoutAnException) {
  server_ = {};
  const Leadership leadership = first_.campaign();
  EXPECT_FALSE(leadership.leads());
  EXPECT_THAT(leadership.problem, testing::HasSubstr("etcd at"));
}

}  // namespace
}  // namespace bacos::daemon
