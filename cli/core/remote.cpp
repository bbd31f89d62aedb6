#include "cli/core/remote.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <thread>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "daemon/state/config.h"

namespace bacos::cli {
namespace {

constexpr const char* kInstalledConfig = "/etc/bacos/bacos.toml";

std::string strongest_token(const daemon::ApiConfig& api) {
  const auto token = std::ranges::max_element(api.tokens, {}, &daemon::ApiToken::is_operator);
  return token == api.tokens.end() ? "" : token->token;
}

}  // namespace

void Remote::add_options(Command& command) {
  command.option("--url", url_, "The daemon; by default the one in the configuration")
      .value_name("URL")
      .from_environment("BACOS_URL");
  command.option("--config", config_file_, "Take the address and token from this configuration")
      .value_name("FILE");
  command.option("--token-file", token_file_, "Holds the token; or set BACOS_TOKEN")
      .value_name("FILE");
  command.option("--ca-file", ca_file_, "A certificate to trust for HTTPS").value_name("FILE");
}

api::ClientOptions Remote::client_options() const {
  daemon::ApiConfig api;
  // The installed configuration's token is never sent to a daemon that it does not name.
  if (!config_file_.empty()) {
    api = daemon::load_api_config(config_file_);
  } else if (url_.empty() && access(kInstalledConfig, R_OK) == 0) {
    api = daemon::load_api_config(kInstalledConfig);
  }
  api::ClientOptions options = {.url = url_.empty() ? daemon::local_url(api) : url_,
                                .token = strongest_token(api),
                                .ca_file = ca_file_.empty() ? api.tls_certificate : ca_file_};
  if (options.url.find("://") == std::string::npos) options.url.insert(0, "http://");
  const char* const from_environment = std::getenv("BACOS_TOKEN");
  if (!token_file_.empty()) {
    options.token = trim(read_text_file(token_file_, 4 * kKiB));
  } else if (from_environment != nullptr && *from_environment != '\0') {
    options.token = trim(from_environment);
  }
  return options;
}

}  // namespace bacos::cli
