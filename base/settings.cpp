#include "base/settings.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/text.h"

namespace bacos {

struct Settings::State {
  std::shared_ptr<const toml::table> document;
  const toml::table* table = nullptr;  // null when the file lacks it
  Path file;
  std::string prefix;  // "rollout." for [rollout]
  std::set<std::string> known_keys;
  std::map<std::string, std::vector<Settings>> children;

  const toml::node* find(const std::string& key) {
    known_keys.insert(key);
    return table == nullptr ? nullptr : table->get(key);
  }

  Settings child(const std::string& key, const toml::table* content) const {
    return Settings(std::make_shared<State>(State{document, content, file, prefix + key + "."}));
  }

  std::vector<const toml::node*> items(const std::string& key) {
    const toml::node* node = find(key);
    if (node == nullptr) return {};
    if (!node->is_array()) return {node};
    std::vector<const toml::node*> nodes;
    for (const toml::node& item : *node->as_array()) nodes.push_back(&item);
    return nodes;
  }

  Path resolved(const Path& written) const {
    return written.empty() ? written : (file.parent_path() / written).lexically_normal();
  }
};

namespace {

constexpr std::size_t kMaxSettingsBytes = kMiB;
constexpr std::size_t kMaxDotsPerLine = 2000;

// toml++ recurses once per part of a dotted key, without a bound.
void reject_endless_keys(std::string_view text, const Path& path) {
  int line_number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++line_number;
    if (static_cast<std::size_t>(std::ranges::count(line, '.')) > kMaxDotsPerLine) {
      throw InputError(fmt::format("{}: line {}: too long; split it", path.string(), line_number));
    }
  }
}

std::optional<double> number_in(const toml::node& node) {
  if (node.is_number()) return node.value<double>();
  std::string text(trim(node.value_or(std::string_view())));
  // "0,25" is plain; "1,500" could be either.
  const std::size_t comma = text.find(',');
  if (comma != std::string::npos && (text.size() - comma != 4 || text[0] == '0')) text[comma] = '.';
  return parse_number(text);
}

}  // namespace

Settings Settings::load(const Path& path) {
  return parse(read_file(path, kMaxSettingsBytes), path);
}

Settings Settings::parse(std::string_view bytes, const Path& path) {
  const std::string text = decode_text(bytes, path.string());
  reject_endless_keys(text, path);
  try {
    auto document = std::make_shared<const toml::table>(toml::parse(text));
    return Settings(std::make_shared<State>(State{document, document.get(), path}));
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}: line {}, column {}: {}", path.string(),
                                 error.source().begin.line, error.source().begin.column,
                                 printable(error.description())));
  }
}

Settings Settings::table(const std::string& key) const {
  const toml::node* node = state_->find(key);
  if (node != nullptr && !node->is_table())
    throw error(key, fmt::format("must be a [{}] table", key));
  std::vector<Settings>& children = state_->children[key];
  if (children.empty()) {
    children.push_back(state_->child(key, node == nullptr ? nullptr : node->as_table()));
  }
  return children.front();
}

std::vector<Settings> Settings::tables(const std::string& key) const {
  std::vector<Settings>& children = state_->children[key];
  if (!children.empty()) return children;
  for (const toml::node* node : state_->items(key)) {
    if (!node->is_table()) throw error(key, fmt::format("must be a [[{}]] table", key));
    children.push_back(state_->child(key, node->as_table()));
  }
  return children;
}

std::vector<std::string> Settings::keys() const {
  std::vector<std::string> names;
  if (state_->table == nullptr) return names;
  for (const auto& [key, value] : *state_->table) names.emplace_back(key.str());
  return names;
}

bool Settings::has(const std::string& key) const {
  return state_->find(key) != nullptr;
}

bool Settings::is_text(const std::string& key) const {
  return has(key) && state_->find(key)->is_string();
}

bool Settings::flag(const std::string& key, bool fallback) const {
  const toml::node* node = state_->find(key);
  if (node == nullptr) return fallback;
  if (!node->is_boolean()) throw error(key, "must be true or false, without quotes");
  return node->as_boolean()->get();
}

double Settings::number(const std::string& key, double fallback, double min, double max) const {
  if (has(key) && state_->find(key)->is_array()) throw error(key, "must be one number");
  return numbers(key, {fallback}, min, max).front();
}

std::int64_t Settings::integer(const std::string& key, std::int64_t fallback, std::int64_t min,
                               std::int64_t max) const {
  if (!has(key)) return fallback;
  const double value = number(key, 0, static_cast<double>(min), static_cast<double>(max));
  if (value != std::floor(value)) throw error(key, "must be a whole number");
  return static_cast<std::int64_t>(value);
}

std::string Settings::text(const std::string& key, const std::string& fallback) const {
  if (!has(key)) return fallback;
  if (!is_text(key)) throw error(key, "must be text in quotes");
  return state_->find(key)->as_string()->get();
}

std::string Settings::choice(const std::string& key,
                             const std::vector<std::string>& choices) const {
  std::string value = to_lower(trim(text(key, choices.front())));
  if (std::ranges::find(choices, value) == choices.end()) {
    throw error(key,
                fmt::format("is \"{}\"; choose one of {}", printable(value), join(choices, ", ")));
  }
  return value;
}

Path Settings::path(const std::string& key, const Path& fallback) const {
  return has(key) ? state_->resolved(text(key)) : fallback;
}

std::string Settings::secret(const std::string& key) const {
  const std::string file_key = key + "_file";
  if (!has(file_key)) return text(key);
  if (has(key)) throw error(key, fmt::format("is given twice: keep it or {}", file_key));
  const Path file = path(file_key);
  std::string value;
  try {
    value = trim(read_text_file(file, 64 * kKiB));
  } catch (const InputError& cause) {
    throw error(file_key, fmt::format("names {}", cause.what()));
  }
  if (value.empty()) throw error(file_key, fmt::format("names {}, which is empty", file.string()));
  return value;
}

std::vector<std::string> Settings::texts(const std::string& key) const {
  std::vector<std::string> values;
  for (const toml::node* node : state_->items(key)) {
    if (!node->is_string()) throw error(key, "must be a list of texts in quotes");
    values.push_back(node->as_string()->get());
  }
  return values;
}

std::vector<Path> Settings::paths(const std::string& key) const {
  std::vector<Path> values;
  for (const std::string& written : texts(key)) values.push_back(state_->resolved(written));
  return values;
}

std::vector<double> Settings::numbers(const std::string& key, const std::vector<double>& fallback,
                                      double min, double max) const {
  if (!has(key)) return fallback;
  std::vector<double> values;
  for (const toml::node* node : state_->items(key)) {
    const std::optional<double> value = number_in(*node);
    if (!value || !(*value >= min && *value <= max)) {
      throw error(key, fmt::format("must be a number from {} to {}", min, max));
    }
    values.push_back(*value);
  }
  return values;
}

InputError Settings::error(const std::string& key, std::string_view cause) const {
  const toml::node* place = state_->table == nullptr ? nullptr : state_->table->get(key);
  if (place == nullptr) place = state_->table;
  const std::string line =
      place == nullptr ? "" : fmt::format(" line {}:", place->source().begin.line);
  return InputError{fmt::format("{}:{} {} {}", state_->file.string(), line,
                                printable(state_->prefix + key), cause)};
}

void Settings::reject_unknown_keys() const {
  // Every table at or below this one; a key may be right, but stand in the wrong one.
  std::vector<Settings> tables = {*this};
  std::map<std::string, std::string> full_names;
  for (std::size_t at = 0; at < tables.size(); ++at) {
    const State& state = *tables[at].state_;
    for (const std::string& key : state.known_keys) full_names.emplace(key, state.prefix + key);
    for (const auto& [key, children] : state.children) {
      tables.insert(tables.end(), children.begin(), children.end());
    }
  }
  for (const Settings& table : tables) {
    const std::set<std::string>& known = table.state_->known_keys;
    for (const std::string& key : table.keys()) {
      if (known.contains(key)) continue;
      const std::string nearest =
          full_names.contains(key)
              ? full_names.at(key)
              : table.state_->prefix + nearest_name(key, {known.begin(), known.end()});
      throw table.error(key, "is not a setting; the nearest is " + nearest);
    }
  }
}

}  // namespace bacos
