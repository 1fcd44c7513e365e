#pragma once

#include "experiment/document.hpp"

namespace ecotone {

/// A place in a document, which may be vacant. Its errors name the file, the line and the key.
class Entry {
 public:
  explicit Entry(const Document& document) : document_(&document), node_(&document.root), line_(1) {}

  explicit operator bool() const { return node_ != nullptr; }
  [[nodiscard]] bool is(Node::Kind kind) const { return node_ != nullptr && node_->kind == kind; }
  [[nodiscard]] bool has(const std::string& key) const { return is(Node::Kind::map) && node_->find(key) != nullptr; }
  [[nodiscard]] const Node& node() const { return *node_; }
  [[nodiscard]] const Words& path() const { return path_; }
  [[nodiscard]] const std::string& key() const { return path_.back(); }
  [[nodiscard]] std::string where() const;

  Entry operator[](const std::string& key) const;
  /// The same entry, which must be there; `example` shows how to write it.
  Entry required(std::string_view example) const;
  /// Refuses anything but a map with these keys. A vacant or empty entry passes.
  void allow(const Words& keys) const;
  [[nodiscard]] std::vector<Entry> members() const;
  /// The entries of a list; a single value is a list of one.
  [[nodiscard]] std::vector<Entry> items() const;

  [[nodiscard]] std::string text() const;
  /// Which of the choices is written, in any case and spelling.
  [[nodiscard]] std::size_t choice(const Words& choices) const;
  [[nodiscard]] bool flag() const;
  [[nodiscard]] std::filesystem::path input_path() const;

  [[noreturn]] void fail(const std::string& problem) const;

 private:
  [[nodiscard]] Entry child(const std::string& key, const Node* node) const;
  void expect_map() const;

  const Document* document_;
  const Node* node_;
  Words path_;
  int line_;
};

}  // namespace ecotone
