#include "experiment/document.hpp"

#include <algorithm>

#include "formula/symbols.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

std::optional<std::size_t> position(const Node& node, const std::string& key) {
  if (node.kind == Node::Kind::list) {
    const auto index = key.find_first_not_of("0123456789") == std::string::npos ? parse_number(key) : std::nullopt;
    if (index && *index < static_cast<double>(node.items.size())) return static_cast<std::size_t>(*index);
    return {};
  }
  const std::string plain = plain_symbols(key);
  for (std::size_t i = 0; i < node.keys.size(); ++i) {
    if (node.keys[i] == key || plain_symbols(node.keys[i]) == plain) return i;
  }
  return {};
}

/// A boundary written as one word opens into a map when one of its parts is set.
void open_boundary(Node& node, const std::string& key) {
  Node word = node;
  node = {};
  node.line = word.line;
  node.kind = Node::Kind::map;
  if (key == "beta" || key == "a" || key == "b") word.text = "robin";
  const bool is_face = key == "all" || key == "edge" || key.ends_with("_min") || key.ends_with("_max");
  node.keys = {is_face ? "all" : "type"};
  node.items = {word};
}

}  // namespace

const Node* Node::find(const std::string& key) const {
  const auto index = position(*this, key);
  return index ? &items[*index] : nullptr;
}

Words split_key(const Node& root, const std::string& key) {
  const Words parts = split(key, '.');
  if (std::count(parts.begin(), parts.end(), "") > 0 || std::ssize(parts) > max_yaml_nesting) {
    refuse("'{}' is not a key; write a dotted path such as model.parameters.E", excerpt(key));
  }
  Words path;
  const Node* node = &root;
  for (auto first = parts.begin(); first != parts.end();) {
    auto last = parts.end();
    while (last > first + 1 && (node == nullptr || node->find(join({first, last}, ".")) == nullptr)) --last;
    path.push_back(join({first, last}, "."));
    node = node != nullptr ? node->find(path.back()) : nullptr;
    first = last;
  }
  return path;
}

const Node* find_value(const Node& root, const Words& path) {
  const Node* node = &root;
  for (const auto& key : path) node = node != nullptr ? node->find(key) : nullptr;
  return node;
}

void set_value(Node& root, const Words& path, Node value) {
  Node* node = &root;
  for (auto key = path.begin(); key != path.end(); ++key) {
    if (node->kind == Node::Kind::scalar) {
      if (*key == "0") continue;  // a lone number is a list of one
      if (std::find(path.begin(), key, "boundary") == key) {
        refuse("{}: {} is a single value and has no part '{}'", join(path, "."), join({path.begin(), key}, "."), *key);
      }
      open_boundary(*node, *key);
    }
    if (node->kind == Node::Kind::null) node->kind = Node::Kind::map;
    auto index = position(*node, *key);
    if (!index && node->kind == Node::Kind::list) {
      refuse("{}: the list has {} entries, numbered from 0", join(path, "."), node->items.size());
    }
    if (!index) {
      index = node->items.size();
      node->keys.push_back(*key);
      node->items.emplace_back().added = true;
    }
    node = &node->items[*index];
  }
  value.added = node->added;
  *node = std::move(value);
}

}  // namespace ecotone
