#pragma once

#include <map>
#include <memory>
#include <string>

namespace ecotone {

/// The value that was made under this key, if anyone still holds it, or else a new one. A command holds its experiment
/// to the end, so its later readings of that experiment cost nothing, and the next command starts afresh.
template <class Value, class Maker>
std::shared_ptr<const Value> in_use_or(const std::string& key, const Maker& make) {
  thread_local std::map<std::string, std::weak_ptr<const Value>> made;
  std::erase_if(made, [](const auto& entry) { return entry.second.expired(); });
  if (const auto found = made.find(key); found != made.end()) {
    if (auto value = found->second.lock()) return value;
  }
  auto value = std::make_shared<const Value>(make());
  made[key] = value;
  return value;
}

}  // namespace ecotone
