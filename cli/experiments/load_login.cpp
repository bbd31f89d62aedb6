#include "cli/experiments/load_login.h"

#include <cstdlib>

#include "base/text.h"
#include "base/units.h"

namespace bacos::cli {
namespace {

// Swift's own client reads the same variables. Options come first.
void complete_from_environment(swift::Credentials& credentials) {
  const auto take = [](std::string& field, const char* variable) {
    const char* value = secure_getenv(variable);
    if (field.empty() && value != nullptr) field = value;
  };
  if (credentials.auth_url.empty()) {
    take(credentials.token, "OS_AUTH_TOKEN");
    take(credentials.storage_url, "OS_STORAGE_URL");
  }
  if (credentials.project.empty() && secure_getenv("ST_KEY") != nullptr) {
    take(credentials.auth_url, "ST_AUTH");
    take(credentials.user, "ST_USER");
    take(credentials.key, "ST_KEY");
    return;
  }
  take(credentials.auth_url, "OS_AUTH_URL");
  take(credentials.user, "OS_USERNAME");
  take(credentials.key, "OS_PASSWORD");
  take(credentials.project, "OS_PROJECT_NAME");
  take(credentials.region, "OS_REGION_NAME");
}

}  // namespace

void add_login_options(Command& command, LoginArguments& arguments) {
  swift::Credentials& credentials = arguments.target.credentials;
  command.option("--auth-url", credentials.auth_url, "TempAuth or Keystone [ST_AUTH, OS_AUTH_URL]");
  command.option("--user", credentials.user, "Who logs in [ST_USER, OS_USERNAME]");
  command.option("--key-file", arguments.key_file, "Holds the key [ST_KEY, OS_PASSWORD]");
  command.option("--project", credentials.project, "Selects Keystone v3 [OS_PROJECT_NAME]");
  command.option("--user-domain", credentials.user_domain, "The user's Keystone domain")
      .from_environment("OS_USER_DOMAIN_NAME");
  command.option("--project-domain", credentials.project_domain, "The project's Keystone domain")
      .from_environment("OS_PROJECT_DOMAIN_NAME");
  command.option("--region", credentials.region, "Swift's region in Keystone [OS_REGION_NAME]");
  command.option("--interface", credentials.interface, "Swift's endpoint in Keystone")
      .one_of({"public", "internal", "admin"});
  command.option("--token-file", arguments.token_file, "Holds a ready token [OS_AUTH_TOKEN]");
  command.option("--storage-url", credentials.storage_url, "The account's URL [OS_STORAGE_URL]");
  command.option("--ca-file", arguments.target.tls.ca_file, "Trust these authorities for HTTPS")
      .from_environment("OS_CACERT");
  command.flag("--insecure", arguments.insecure, "Do not check the server's certificate");
  command.option("--timeout", arguments.timeout_s, "Seconds before a request fails")
      .range(0.01, kDaySeconds)
      .show_default();
}

swift::LoadTarget load_target(const LoginArguments& arguments) {
  const auto secret = [](const Path& file) {
    return file.empty() ? "" : std::string(trim(read_text_file(file, 64 * kKiB)));
  };
  swift::LoadTarget target = arguments.target;
  target.credentials.key = secret(arguments.key_file);
  target.credentials.token = secret(arguments.token_file);
  complete_from_environment(target.credentials);
  target.tls.verify = !arguments.insecure;
  target.timeout = std::chrono::milliseconds(static_cast<std::int64_t>(1000 * arguments.timeout_s));
  return target;
}

}  // namespace bacos::cli
