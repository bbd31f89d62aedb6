#include "planner/cluster/yaml_tree.h"

#include <fmt/core.h>
#include <yaml-cpp/emitterstyle.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <sstream>

#include "base/error.h"
#include "base/text.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kMaxYamlTextBytes = 1000;

[[noreturn]] void fail_at_line(const std::string& source, int line, std::string_view cause) {
  throw InputError(fmt::format("{}:{}: {}", source, line, printable(cause)));
}

class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(const std::string& source) : source_(source) {}

  const YamlNode::Pointer& root() const { return root_; }
  // The line of the innermost bracket that is still open, or 0.
  int open_bracket_line() const {
    return !open_.empty() && open_.back().in_brackets ? open_.back().node.line : 0;
  }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    finish({.line = mark.line + 1}, anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto named = anchors_.find(anchor);
    if (named == anchors_.end()) fail(mark.line + 1, "an alias is used inside its own anchor");
    count_values(named->second->values, mark.line + 1);
    attach(named->second, mark.line + 1);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                const std::string& value) override {
    require_plain_tag(mark, tag);
    if (value.size() > kMaxYamlTextBytes)
      fail(mark.line + 1, fmt::format("a value is longer than {} bytes", kMaxYamlTextBytes));
    finish({YamlNode::Kind::kText, mark.line + 1, value, tag != "?"}, anchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value style) override {
    require_plain_tag(mark, tag);
    begin({{YamlNode::Kind::kList, mark.line + 1}, anchor, style == YAML::EmitterStyle::Flow});
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& tag, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value style) override {
    require_plain_tag(mark, tag);
    begin({{YamlNode::Kind::kMap, mark.line + 1}, anchor, style == YAML::EmitterStyle::Flow});
  }
  void OnSequenceEnd() override { end(); }
  void OnMapEnd() override { end(); }

 private:
  struct Open {
    YamlNode node;
    YAML::anchor_t anchor = 0;
    bool in_brackets = false;
    YamlNode::Pointer key;  // that awaits its value
    std::map<std::string, int> key_lines;
    std::vector<YamlNode::Pointer> merged;
  };

  [[noreturn]] void fail(int line, std::string_view cause) const {
    fail_at_line(source_, line, cause);
  }

  void require_plain_tag(const YAML::Mark& mark, const std::string& tag) const {
    if (tag.size() > 1 && !tag.starts_with("tag:yaml.org,2002:"))
      fail(mark.line + 1, fmt::format("the tag {:.60} is not supported", tag));
  }

  void count_values(std::size_t more, int line) {
    values_ += more;
    if (values_ > kMaxYamlValues) {
      fail(line, fmt::format("with its aliases written out, the file has more than {} values",
                             kMaxYamlValues));
    }
  }

  void require_shallow(int depth_below, int line) const {
    if (std::ssize(open_) + depth_below > kMaxYamlDepth)
      fail(line, fmt::format("the file is nested more than {} levels deep", kMaxYamlDepth));
  }

  void begin(Open open) {
    require_shallow(1, open.node.line);
    open.node.depth = 1;
    open_.push_back(std::move(open));
  }

  void end() {
    Open open = std::move(open_.back());
    open_.pop_back();
    for (const YamlNode::Pointer& merged : open.merged) {
      if (merged->kind != YamlNode::Kind::kMap)
        fail(open.node.line, "<< takes an alias of a map, or a list of such aliases");
      for (const YamlNode::Entry& entry : merged->entries) {
        if (open.key_lines.emplace(entry.key, entry.line).second)
          open.node.entries.push_back(entry);
      }
    }
    finish(std::move(open.node), open.anchor);
  }

  void finish(YamlNode node, YAML::anchor_t anchor) {
    const auto shared = std::make_shared<const YamlNode>(std::move(node));
    if (anchor != YAML::NullAnchor) anchors_[anchor] = shared;
    count_values(1, shared->line);
    attach(shared, shared->line);
  }

  void attach(const YamlNode::Pointer& node, int line) {
    if (open_.empty()) {
      if (root_ && node->kind != YamlNode::Kind::kNull)
        fail(line, "a second document starts here, but the file may hold only one");
      if (!root_) root_ = node;
      return;
    }
    require_shallow(node->depth, line);
    Open& parent = open_.back();
    parent.node.values += node->values;
    parent.node.depth = std::max(parent.node.depth, node->depth + 1);
    if (parent.node.kind == YamlNode::Kind::kList) {
      parent.node.items.push_back(node);
    } else if (parent.key) {
      add_entry(parent, node);
    } else if (node->kind == YamlNode::Kind::kText) {
      parent.key = node;
    } else {
      fail(line, "a key must be a name; look for a doubled comma or brace");
    }
  }

  void add_entry(Open& map, YamlNode::Pointer value) const {
    const YamlNode::Pointer key = std::move(map.key);
    if (key->text == "<<" && !key->quoted) {
      if (value->kind != YamlNode::Kind::kList) map.merged.push_back(value);
      map.merged.insert(map.merged.end(), value->items.begin(), value->items.end());
      return;
    }
    if (const auto [first, is_new] = map.key_lines.emplace(key->text, key->line); !is_new)
      fail(key->line,
           fmt::format("{} is given twice; the first is on line {}", key->text, first->second));
    // The parser places a missing value at whatever follows it.
    if (value->kind == YamlNode::Kind::kNull)
      value = std::make_shared<const YamlNode>(YamlNode{.line = key->line});
    map.node.entries.push_back({key->text, key->line, std::move(value)});
  }

  const std::string& source_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, YamlNode::Pointer> anchors_;
  YamlNode::Pointer root_;
  std::size_t values_ = 0;
};

// The parser misreads these, or blames another line.
void refuse_stray_lines(const std::string& text, const std::string& source) {
  int number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    if (line.starts_with("<<<<<<< ")) fail_at_line(source, number, "a merge conflict starts here");
    const std::size_t first = line.find_first_not_of(" \t");
    if (first != std::string_view::npos && line[first] != '#' && line.find('\t') < first)
      fail_at_line(source, number, "the line is indented with a tab, but YAML allows only spaces");
  }
}

// Text that was pasted from a web page has no-break spaces, and the parser trips over tabs on lines
// that are otherwise empty or hold only a comment.
std::string with_plain_spaces(std::string_view text) {
  std::string plain;
  for (std::string_view line : split(text, '\n')) {
    const std::size_t first = line.find_first_not_of(" \t");
    if (first == std::string_view::npos || line[first] == '#') line = "";
    for (std::size_t at = 0; (at = line.find("\xC2\xA0")) != std::string_view::npos;) {
      (plain += line.substr(0, at)) += ' ';
      line.remove_prefix(at + 2);
    }
    (plain += line) += '\n';
  }
  plain.pop_back();
  return plain;
}

std::string syntax_cause(const YAML::Exception& error, int open_bracket_line) {
  if (error.msg.starts_with(YAML::ErrorMsg::UNKNOWN_ANCHOR))
    return "an alias names an anchor that is not defined above it";
  if (open_bracket_line > 0) {
    return fmt::format("a comma is missing, or the bracket on line {} is not closed",
                       open_bracket_line);
  }
  return fmt::format("this is not valid YAML ({:.100}); check the indentation, colons and quotes",
                     error.msg);
}

}  // namespace

const YamlNode* YamlNode::find(std::string_view key) const {
  const auto found = std::ranges::find(entries, key, &Entry::key);
  return found == entries.end() ? nullptr : found->value.get();
}

YamlNode::Pointer parse_yaml(const std::string& text, const std::string& source) {
  const std::string plain = with_plain_spaces(text);
  refuse_stray_lines(plain, source);
  std::istringstream stream(plain);
  TreeBuilder builder(source);
  try {
    YAML::Parser parser(stream);
    // On some stray characters the parser finds empty documents for ever.
    constexpr int kMostDocuments = 4;
    for (int documents = 0; parser.HandleNextDocument(builder); ++documents) {
      if (documents == kMostDocuments)
        throw InputError(source + ": the file has stray text, or more than one document");
    }
  } catch (const YAML::Exception& error) {
    fail_at_line(source, std::max(1, error.mark.line + 1),
                 syntax_cause(error, builder.open_bracket_line()));
  }
  return builder.root() ? builder.root() : std::make_shared<const YamlNode>(YamlNode{.line = 1});
}

}  // namespace bacos::planner
