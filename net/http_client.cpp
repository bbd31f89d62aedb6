#include "net/http_client.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <deque>
#include <new>

#include "base/error.h"
#include "base/stop.h"
#include "base/text.h"

namespace bacos::net {
namespace {

constexpr std::size_t kMaxHeaderBytes = 256U << 10U;

std::string_view server_of(std::string_view url) {
  const auto scheme_end = url.find("://");
  return scheme_end == std::string_view::npos ? url : url.substr(0, url.find('/', scheme_end + 3));
}

// curl sends methods and headers as given, so a line break in one would start another header.
bool has_line_break(const HttpRequest& request) {
  const auto breaks = [](const std::string& text) {
    return text.find_first_of(std::string_view("\r\n\0", 3)) != std::string::npos;
  };
  return breaks(request.method) || breaks(request.url) ||
         std::any_of(request.headers.begin(), request.headers.end(), [&](const auto& header) {
           return breaks(header.first) || breaks(header.second);
         });
}

// After such an error no transfer would ever end.
void require_multi_ok(CURLMcode code) {
  if (code != CURLM_OK) throw Error(std::string("libcurl failed: ") + curl_multi_strerror(code));
}

// One request in flight. The request and the reply must outlive it.
class Transfer {
 public:
  Transfer(CURLM* multi, const HttpOptions& options, const HttpRequest& request, HttpReply& reply)
      : multi_(multi), easy_(curl_easy_init()), max_bytes_(options.max_reply_bytes), reply_(reply) {
    if (easy_ == nullptr) throw std::bad_alloc();
    set_limits(options);
    set_tls(options.tls);
    set_request(request);
  }
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;
  ~Transfer() {
    curl_multi_remove_handle(multi_, easy_);
    curl_easy_cleanup(easy_);
    curl_slist_free_all(headers_);
  }

  [[nodiscard]] CURL* handle() const { return easy_; }

  const HttpReply& finish(CURLcode code) {
    if (code == CURLE_OK) {
      long status = 0;
      curl_easy_getinfo(easy_, CURLINFO_RESPONSE_CODE, &status);
      reply_.status = static_cast<int>(status);
      return reply_;
    }
    if (reply_.error.empty()) {
      reply_.error = message_[0] != '\0' ? message_.data() : curl_easy_strerror(code);
    }
    reply_.headers.clear();
    reply_.body.clear();
    return reply_;
  }

 private:
  template <typename Value>
  void set(CURLoption option, Value value) {
    curl_easy_setopt(easy_, option, value);
  }

  void set_limits(const HttpOptions& options) {
    set(CURLOPT_PROTOCOLS_STR, "http,https");
    set(CURLOPT_PROXY, "");
    set(CURLOPT_NOSIGNAL, 1L);
    set(CURLOPT_PATH_AS_IS, 1L);  // ".." is an ordinary part of an object's name
    set(CURLOPT_HTTP_VERSION, static_cast<long>(CURL_HTTP_VERSION_1_1));
    set(CURLOPT_CONNECTTIMEOUT_MS, static_cast<long>(options.connect_timeout.count()));
    set(CURLOPT_TIMEOUT_MS, static_cast<long>(options.timeout.count()));
    // Or else curl waits for a name look-up that has timed out, and the whole batch with it. The
    // abandoned thread frees its own memory.
    set(CURLOPT_QUICK_EXIT, 1L);
    set(CURLOPT_ERRORBUFFER, message_.data());
    set(CURLOPT_WRITEFUNCTION, &Transfer::on_body);
    set(CURLOPT_WRITEDATA, this);
    set(CURLOPT_HEADERFUNCTION, &Transfer::on_header);
    set(CURLOPT_HEADERDATA, this);
  }

  void set_tls(const TlsOptions& tls) {
    set(CURLOPT_SSL_VERIFYPEER, tls.verify ? 1L : 0L);
    set(CURLOPT_SSL_VERIFYHOST, tls.verify ? 2L : 0L);
    if (!tls.ca_file.empty()) set(CURLOPT_CAINFO, tls.ca_file.c_str());
    // With a folder of authorities beside the file, curl parses the file for every connection.
    char* system_file = nullptr;
    curl_easy_getinfo(easy_, CURLINFO_CAINFO, &system_file);
    if (!tls.ca_file.empty() || system_file != nullptr) set(CURLOPT_CAPATH, nullptr);
    if (!tls.certificate_file.empty()) set(CURLOPT_SSLCERT, tls.certificate_file.c_str());
    if (!tls.key_file.empty()) set(CURLOPT_SSLKEY, tls.key_file.c_str());
  }

  void set_request(const HttpRequest& request) {
    set(CURLOPT_URL, request.url.c_str());
    set(CURLOPT_USERAGENT, "bacos");
    set(CURLOPT_CUSTOMREQUEST, request.method.c_str());
    if (request.method == "HEAD") {
      set(CURLOPT_NOBODY, 1L);
    } else if (!request.body.empty() || request.method == "PUT" || request.method == "POST") {
      set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request.body.size()));
      set(CURLOPT_POSTFIELDS, request.body.data());
    }
    bool has_type = false;
    for (const auto& [name, value] : request.headers) {
      has_type = has_type || curl_strequal(name.c_str(), "Content-Type") != 0;
      add_header(value.empty() ? name + ";" : fmt::format("{}: {}", name, value));
    }
    // A name with no value removes a header that curl would add by itself.
    add_header("Expect:");
    if (!has_type) add_header("Content-Type:");
    set(CURLOPT_HTTPHEADER, headers_);
  }

  void add_header(const std::string& line) { headers_ = curl_slist_append(headers_, line.c_str()); }

  static std::size_t on_body(char* data, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<Transfer*>(opaque);
    if (self.reply_.body.size() + size > self.max_bytes_) {
      self.reply_.error = fmt::format("the reply is longer than {} bytes", self.max_bytes_);
      return 0;
    }
    self.reply_.body.append(data, size);
    return size;
  }

  static std::size_t on_header(char* data, std::size_t /*one*/, std::size_t size, void* opaque) {
    auto& self = *static_cast<Transfer*>(opaque);
    self.header_bytes_ += size;
    if (self.header_bytes_ > kMaxHeaderBytes) {
      self.reply_.error = fmt::format("the reply's headers exceed {} bytes", kMaxHeaderBytes);
      return 0;
    }
    const std::string_view line(data, size);
    if (line.starts_with("HTTP/")) {
      self.reply_.headers.clear();  // those of an interim reply
    } else if (const auto colon = line.find(':'); colon != std::string_view::npos) {
      std::string name(line.substr(0, colon));
      for (char& c : name) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
      self.reply_.headers[name] = trim(line.substr(colon + 1));
    }
    return size;
  }

  CURLM* multi_;
  CURL* easy_;
  curl_slist* headers_ = nullptr;
  std::size_t max_bytes_;
  std::size_t header_bytes_ = 0;
  HttpReply& reply_;
  std::array<char, CURL_ERROR_SIZE> message_{};
};

// Sends requests server by server, in turn, within the two limits on concurrency.
class Batch {
 public:
  Batch(CURLM* multi, const HttpOptions& options, std::span<const HttpRequest> requests)
      : multi_(multi), options_(options), requests_(requests), replies_(requests.size()) {
    for (std::size_t index = 0; index < requests.size(); ++index) {
      if (has_line_break(requests[index])) {
        replies_[index].error = "the request has a line break in its method, URL or headers";
      } else {
        unsent_[server_of(requests[index].url)].push_back(index);
      }
    }
    for (std::size_t slot = 0; slot < std::max<std::size_t>(1, options.concurrency_per_server);
         ++slot) {
      for (auto& entry : unsent_) free_slots_.push_back(&entry.second);
    }
  }

  std::vector<HttpReply> run() {
    const std::stop_callback wake(options_.stop, [this] { curl_multi_wakeup(multi_); });
    for (start_transfers(); !active_.empty(); start_transfers()) {
      throw_if_stopped(options_.stop);
      int running = 0;
      require_multi_ok(curl_multi_perform(multi_, &running));
      if (!collect_finished()) require_multi_ok(curl_multi_poll(multi_, nullptr, 0, 1000, nullptr));
    }
    return std::move(replies_);
  }

 private:
  using Queue = std::deque<std::size_t>;
  struct Active {
    std::unique_ptr<Transfer> transfer;
    Queue* queue = nullptr;
  };

  void start_transfers() {
    while (!free_slots_.empty() &&
           active_.size() < std::max<std::size_t>(1, options_.concurrency)) {
      Queue* queue = free_slots_.front();
      free_slots_.pop_front();
      if (queue->empty()) continue;
      const std::size_t index = queue->front();
      queue->pop_front();
      auto transfer =
          std::make_unique<Transfer>(multi_, options_, requests_[index], replies_[index]);
      CURL* handle = transfer->handle();
      require_multi_ok(curl_multi_add_handle(multi_, handle));
      active_[handle] = {std::move(transfer), queue};
    }
  }

  bool collect_finished() {
    bool any = false;
    int left = 0;
    while (const CURLMsg* message = curl_multi_info_read(multi_, &left)) {
      const CURLcode code = message->data.result;
      const auto node = active_.extract(message->easy_handle);
      const HttpReply& reply = node.mapped().transfer->finish(code);
      Queue& queue = *node.mapped().queue;
      if (code == CURLE_COULDNT_CONNECT || code == CURLE_COULDNT_RESOLVE_HOST ||
          code == CURLE_OPERATION_TIMEDOUT) {
        for (const std::size_t index : queue) replies_[index].error = reply.error;
        queue.clear();
      }
      free_slots_.push_back(&queue);
      any = true;
    }
    return any;
  }

  CURLM* multi_;
  const HttpOptions& options_;
  std::span<const HttpRequest> requests_;
  std::vector<HttpReply> replies_;
  std::map<std::string_view, Queue> unsent_;
  std::deque<Queue*> free_slots_;
  std::map<CURL*, Active> active_;
};

}  // namespace

std::string HttpReply::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

std::string HttpReply::failure() const {
  return status == 0 ? error : fmt::format("HTTP {}", status);
}

struct HttpClient::State {
  HttpOptions options;
  std::unique_ptr<CURLM, CURLMcode (*)(CURLM*)> multi{nullptr, curl_multi_cleanup};
};

HttpClient::HttpClient(HttpOptions options) : state_(std::make_unique<State>()) {
  static const CURLcode kInitialised = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (kInitialised == CURLE_OK) state_->multi.reset(curl_multi_init());
  if (!state_->multi) throw std::bad_alloc();
  curl_multi_setopt(state_->multi.get(), CURLMOPT_MAXCONNECTS,
                    static_cast<long>(2 * options.concurrency));
  state_->options = std::move(options);
}

HttpClient::HttpClient(HttpClient&&) noexcept = default;
HttpClient& HttpClient::operator=(HttpClient&&) noexcept = default;
HttpClient::~HttpClient() = default;

std::vector<HttpReply> HttpClient::fetch_all(std::span<const HttpRequest> requests) {
  return Batch(state_->multi.get(), state_->options, requests).run();
}

HttpReply HttpClient::fetch(const HttpRequest& request) {
  return std::move(fetch_all({&request, 1}).front());
}

std::string server_url(std::string_view host, int port, bool tls) {
  const bool bare_ipv6 = host.find(':') != std::string_view::npos && !host.starts_with('[');
  return fmt::format("{}://{}{}{}:{}", tls ? "https" : "http", bare_ipv6 ? "[" : "", host,
                     bare_ipv6 ? "]" : "", port);
}

std::string url_encode(std::string_view text, bool keep_slashes) {
  std::string encoded;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const bool plain = (byte < 0x80 && std::isalnum(byte) != 0) ||
                       std::string_view("-._~").find(c) != std::string_view::npos ||
                       (keep_slashes && c == '/');
    encoded += plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return encoded;
}

}  // namespace bacos::net
