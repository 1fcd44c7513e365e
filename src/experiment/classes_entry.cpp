#include "experiment/maps.hpp"
#include "experiment/scope.hpp"
#include "raster/class_table.hpp"
#include "raster/no_data.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

constexpr std::size_t max_table_bytes = 50'000'000;

ClassTable read_table_file(const Entry& entry, Scope& scope) {
  const Entry classes = entry["classes"], column = entry["column"];
  const std::filesystem::path path = classes.input_path();
  const ClassColumns columns{column ? column.text() : "", entry.has("field")};
  scope.add_input(classes, path);
  if (column) scope.identify(column.path(), columns.value);
  try {
    if (const std::string ending = fold(path.extension().string()); ending.starts_with("xls") || ending == "ods")
      refuse("{} is a workbook; save the sheet as CSV", path.string());
    return parse_class_table(read_file(path, max_table_bytes), path.string(), columns);
  } catch (const Error& error) {
    classes.fail(error.what());
  }
}

ClassTable read_written_table(const Entry& classes, bool allows_words, Scope& scope) {
  ClassTable table("'classes'");
  const auto add = [&](const Entry& place, const std::string& code, double value) {
    if (!table.add(code, value)) place.fail("this class is listed twice, with different values");
    if (!allows_words && !table.words().empty())
      place.fail(fmt::format("a raster's classes are numbers, or 'other', and '{}' is neither", excerpt(code)));
  };
  if (classes.is(Node::Kind::map)) {
    for (const Entry& member : classes.members()) {
      const std::optional<double> written = parse_pixel(member.text());
      add(member, member.key(), written && std::isnan(*written) ? *written : scope.number(member));
    }
  } else {
    for (const Entry& item : classes.items()) add(item, item.text(), 1);
    add(classes, "other", 0);
  }
  if (classes.node().items.empty() && !classes.is(Node::Kind::scalar)) classes.fail("no class is listed");
  scope.identify(classes.path(), table.text());
  return table;
}

}  // namespace

std::shared_ptr<const ClassTable> read_classes(const Entry& entry, Scope& scope) {
  const Entry classes = entry["classes"];
  const bool is_file = classes.is(Node::Kind::scalar) && !parse_number(classes.text());
  if (entry["column"] && !is_file) entry["column"].fail("this chooses a column of a CSV file given as 'classes'");
  if (!classes) return nullptr;
  return std::make_shared<ClassTable>(is_file ? read_table_file(entry, scope)
                                              : read_written_table(classes, entry.has("field"), scope));
}

}  // namespace ecotone
