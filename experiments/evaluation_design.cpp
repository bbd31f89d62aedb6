#include "experiments/evaluation_design.h"

#include <fmt/format.h>

#include <algorithm>

#include "agent/node/installer.h"
#include "base/json.h"
#include "base/settings.h"
#include "base/text.h"
#include "ring/formats/files.h"

namespace bacos::experiments {
namespace {

ring::Ring ring_or_builder(const Path& file) {
  const std::string bytes = ring::read_ring_bytes(file);
  if (ring::looks_like_ring(bytes)) return ring::parse_ring(bytes, file.string());
  const ring::Builder builder = ring::parse_builder(bytes, file.string());
  if (builder.table.empty() || builder.devices_changed) {
    throw InputError(file.string() + " has changes that await a rebalance");
  }
  return static_cast<const ring::Ring&>(builder);
}

std::string read_weights_in(const Path& file) {
  const std::string text = read_text_file(file, agent::kMaxReadWeightsBytes);
  agent::check_read_weights(text, file.string());
  return dump_json(parse_json(text, file.string()));
}

EvaluatedConfiguration configuration_in(const Settings& table) {
  EvaluatedConfiguration configuration{.name = std::string(trim(table.text("name"))),
                                       .ring_file = table.path("ring"),
                                       .storage_url = table.text("storage_url"),
                                       .prepare = table.texts("prepare")};
  const std::string& url = configuration.storage_url;
  if (!url.empty() && !url.starts_with("http://") && !url.starts_with("https://")) {
    throw table.error("storage_url", "must begin with http:// or https://");
  }
  const auto load = [&](const std::string& key, const auto& read, auto& target) {
    const Path file = table.path(key);
    try {
      if (!file.empty()) target = read(file);
    } catch (const Error& error) {
      throw table.error(key, fmt::format("cannot be used: {}", error.what()));
    }
  };
  load("ring", ring_or_builder, configuration.ring);
  load("read_weights", read_weights_in, configuration.read_weights);
  return configuration;
}

}  // namespace

std::vector<EvaluatedConfiguration> load_configurations(const Path& file) {
  const Settings root = Settings::load(file);
  root.integer("version", 1, 1, 1);
  const std::vector<Settings> tables = root.tables("configuration");
  if (tables.size() < 2 || tables.size() > kMaxConfigurations) {
    throw InputError(fmt::format("{}: needs 2 to {} [[configuration]] tables, and has {}",
                                 file.string(), kMaxConfigurations, tables.size()));
  }
  std::vector<EvaluatedConfiguration> configurations(tables.size());
  std::ranges::transform(tables, configurations.begin(), configuration_in);
  root.reject_unknown_keys();
  for (std::size_t at = 0; at < tables.size(); ++at) {
    const EvaluatedConfiguration& each = configurations[at];
    if (each.name.empty() ||
        &*std::ranges::find(configurations, each.name, &EvaluatedConfiguration::name) != &each) {
      throw tables[at].error("name", "must be given, and differ from the others");
    }
    if (each.prepare.empty() != configurations.front().prepare.empty()) {
      throw tables[at].error(
          "prepare",
          "must be in every configuration or in none, or one's setting stays for the next");
    }
  }
  return configurations;
}

std::vector<std::size_t> order_of_round(std::size_t configurations, int round) {
  const auto first = static_cast<std::size_t>(round - 1) / 2;
  std::vector<std::size_t> order(configurations);
  for (std::size_t at = 0; at < configurations; ++at) order[at] = (first + at) % configurations;
  if (round % 2 == 0) std::ranges::reverse(order);
  return order;
}

}  // namespace bacos::experiments
