#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "experiment/document.hpp"
#include "experiment/quotes.hpp"
#include "formula/symbols.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using Kind = Node::Kind;

/// Long text counts as one more value for each of these, so that aliases cannot multiply it without limit.
constexpr std::size_t bytes_per_value = 64;
/// The screen also counts brackets within text, so it leaves the exact limit to the builder.
constexpr int max_open_brackets = 8 * max_yaml_nesting;

int depth_of(const Node& node) {
  int depth = 0;
  for (const auto& item : node.items) depth = std::max(depth, 1 + depth_of(item));
  return depth;
}

/// Builds the tree from the parser's events, which unlike yaml-cpp's own tree show duplicate keys and aliases.
class Builder : public YAML::EventHandler {
 public:
  explicit Builder(std::string name) : name_(std::move(name)) {}
  Node take() { return std::move(root_); }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override { add(start(Kind::null, mark), anchor, 1); }

  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    Node node = start(Kind::scalar, mark);
    node.text = value;
    spend(value.size() / bytes_per_value, mark);
    add(std::move(node), anchor, 1 + value.size() / bytes_per_value);
  }

  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end())
      refuse("{}:{}: an alias stands inside its own anchor, which is circular", name_, mark.line + 1);
    spend(found->second.size, mark);
    check_nesting(depth_of(found->second.node), mark);
    add(found->second.node, YAML::NullAnchor, found->second.size);
  }

  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Kind::list, mark, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Kind::map, mark, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  struct Sized {
    Node node;
    std::size_t size;
    YAML::anchor_t anchor;
  };

  void spend(std::size_t values, const YAML::Mark& mark) {
    values_ += values;
    if (values_ <= max_yaml_values) return;
    refuse("{}:{}: with each alias expanded the file needs at least {} values, and the limit is {}", name_,
           mark.line + 1, values_, max_yaml_values);
  }

  void check_nesting(int more, const YAML::Mark& mark) const {
    if (std::ssize(open_) + more <= max_yaml_nesting) return;
    refuse("{}:{}: the nesting reaches {} levels and the limit is {}", name_, mark.line + 1, std::ssize(open_) + more,
           max_yaml_nesting);
  }

  Node start(Kind kind, const YAML::Mark& mark) {
    spend(1, mark);
    return {kind, {}, {}, {}, mark.line + 1, false};
  }

  void open(Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    check_nesting(1, mark);
    open_.push_back({start(kind, mark), 1, anchor});
  }

  void close() {
    Sized done = std::move(open_.back());
    open_.pop_back();
    if (done.node.kind == Kind::map) pair_up(done.node);
    add(std::move(done.node), done.anchor, done.size);
  }

  void add(Node node, YAML::anchor_t anchor, std::size_t size) {
    if (anchor != YAML::NullAnchor) anchors_[anchor] = {node, size, anchor};
    if (!open_.empty()) {
      open_.back().size += size;
      open_.back().node.items.push_back(std::move(node));
    } else if (root_.kind == Kind::null) {
      root_ = std::move(node);
    } else if (node.kind != Kind::null) {
      refuse("{}:{}: a second YAML document starts here; a file holds one experiment", name_, node.line);
    }
  }

  /// Turns alternating keys and values into a map. A map's own keys win over merged ones.
  void pair_up(Node& map) const {
    std::vector<Node> flat = std::exchange(map.items, {}), merged;
    std::map<std::string, int> lines;
    for (std::size_t i = 0; i + 1 < flat.size(); i += 2) {
      const Node& key = flat[i];
      Node& value = flat[i + 1];
      if (key.kind != Kind::scalar) refuse("{}:{}: a key must be a plain name", name_, key.line);
      if (value.kind == Kind::null && parse_number(key.text)) {
        refuse(
            "{}:{}: '{}' stands alone after a comma; write a decimal point in place of a decimal comma, and put a "
            "formula "
            "with commas in quotes",
            name_, key.line, excerpt(key.text));
      }
      if (value.kind == Kind::null && key.text.find_first_of("():") != std::string::npos) {
        refuse("{}:{}: '{}' has no value; put a space after a key's colon, and a formula with commas in quotes", name_,
               key.line, excerpt(key.text));
      }
      if (key.text == "<<") {
        if (value.kind != Kind::list)
          merged.push_back(std::move(value));
        else
          std::move(value.items.begin(), value.items.end(), std::back_inserter(merged));
        continue;
      }
      if (const auto [first, is_new] = lines.emplace(plain_symbols(key.text), key.line); !is_new) {
        refuse("{}:{}: duplicate key '{}', first given on line {}; keep one", name_, key.line, excerpt(key.text),
               first->second);
      }
      value.line = key.line;
      map.keys.push_back(key.text);
      map.items.push_back(std::move(value));
    }
    for (auto& source : merged) {
      if (source.kind != Kind::map) refuse("{}:{}: the merge key << takes a map or a list of maps", name_, map.line);
      for (std::size_t i = 0; i < source.keys.size(); ++i) {
        if (!lines.emplace(plain_symbols(source.keys[i]), 0).second) continue;
        map.keys.push_back(source.keys[i]);
        map.items.push_back(std::move(source.items[i]));
      }
    }
  }

  std::string name_;
  Node root_;
  std::vector<Sized> open_;
  std::map<YAML::anchor_t, Sized> anchors_;
  std::size_t values_ = 0;
};

/// Faults that yaml-cpp would misread, name obscurely, or take long over.
std::string screened(const std::string& text, const std::string& name) {
  Words lines = split(text, '\n');
  int brackets = 0;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::string_view content = trim(lines[i]);
    if (content.empty()) lines[i].clear();
    if (content.empty() || content.starts_with('#')) continue;
    lines[i].resize(lines[i].find_last_not_of(" \t") + 1);
    if (lines[i].find('\t') < lines[i].find_first_not_of(" \t"))
      refuse("{}:{}: a tab indents this line; YAML needs spaces", name, i + 1);
    if (content.starts_with("\u00a0"))
      refuse("{}:{}: a no-break space indents this line; YAML needs plain spaces", name, i + 1);
    if (content.substr(0, content.find_first_of("#'\"")).find(":\u00a0") < content.find(": ")) {
      refuse("{}:{}: a no-break space follows this key; YAML needs a plain space", name, i + 1);
    }
    for (const char letter : content.substr(0, content.find(" #"))) {
      brackets += letter == '[' || letter == '{' ? 1 : (letter == ']' || letter == '}' ? -1 : 0);
      if (brackets > max_open_brackets)
        refuse("{}:{}: the nesting reaches {} levels and the limit is {}", name, i + 1, brackets, max_yaml_nesting);
    }
  }
  screen_quotes(lines, name);
  return join(lines, "\n") + "\n";
}

void emit(YAML::Emitter& out, const Node& node, int depth) {
  const bool is_leaf =
      std::all_of(node.items.begin(), node.items.end(), [](const Node& item) { return item.items.empty(); });
  switch (node.kind) {
    case Kind::null: out << YAML::Null; break;
    case Kind::scalar:
      if (node.text.find_first_of(" \t*&!|>%@`'\"") != std::string::npos) out << YAML::DoubleQuoted;
      out << node.text;
      break;
    case Kind::list:
      out << YAML::Flow << YAML::BeginSeq;
      for (const auto& item : node.items) emit(out, item, depth + 1);
      out << YAML::EndSeq;
      break;
    case Kind::map:
      if (is_leaf && depth > 2) out << YAML::Flow;
      out << YAML::BeginMap;
      for (std::size_t i = 0; i < node.keys.size(); ++i)
        emit(out << YAML::Key << node.keys[i] << YAML::Value, node.items[i], depth + 1);
      out << YAML::EndMap;
  }
}

}  // namespace

Node parse_yaml(std::string bytes, const std::string& name) {
  std::istringstream stream(screened(decode_text(std::move(bytes), name), name));
  Builder builder(name);
  try {
    YAML::Parser parser(stream);
    while (parser.HandleNextDocument(builder)) {
    }
  } catch (const YAML::Exception& error) {
    refuse(
        "{}:{}: this is not valid YAML ({}); check the indentation, brackets and quotes on this line and the one "
        "before",
        name, error.mark.line + 1, error.msg);
  }
  return builder.take();
}

std::string to_yaml(const Node& node, bool one_line) {
  if (one_line && node.kind == Kind::scalar) return node.text;
  YAML::Emitter out;
  if (one_line) out.SetMapFormat(YAML::Flow);
  emit(out, node, 0);
  return std::string(out.c_str()) + (one_line ? "" : "\n");
}

}  // namespace ecotone
