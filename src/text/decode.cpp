#include "text/decode.hpp"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <optional>

#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

using namespace std::string_view_literals;

std::optional<std::string> convert(std::string bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string text(3 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size(), out_left = text.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) return {};
  text.resize(text.size() - out_left);
  return text;
}

/// Without a mark, the zero bytes of the first character, which is ASCII, give the encoding away.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 2) return nullptr;
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.substr(1).starts_with("\0\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || bytes[1] == '\0') return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || bytes[0] == '\0') return "UTF-16BE";
  return nullptr;
}

bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](unsigned char byte) { return byte < 0x80; });
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  if (const char* encoding = wide_encoding(bytes)) {
    auto text = convert(std::move(bytes), encoding);
    if (!text) refuse("{}: this is not a text file, or its {} is damaged; save it as UTF-8", name, encoding);
    bytes = std::move(*text);
  }
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  if (bytes.ends_with('\x1A')) bytes.pop_back();  // the DOS end-of-file mark
  if (bytes.find('\0') != std::string::npos) refuse("{}: this is not a text file: it holds zero bytes", name);
  replace_all(bytes, "\r\n", "\n");
  std::replace(bytes.begin(), bytes.end(), '\r', '\n');
  if (is_ascii(bytes) || convert(bytes, "UTF-8")) return bytes;

  Words lines = split(bytes, '\n');
  for (auto& line : lines) {
    if (is_ascii(line) || convert(line, "UTF-8")) continue;
    auto text = convert(line, "WINDOWS-1252");
    line = text ? *text : convert(line, "ISO-8859-1").value_or("");
  }
  return join(lines, "\n");
}

std::string read_file(const std::filesystem::path& path, std::size_t limit) {
  std::error_code error;
  if (std::filesystem::is_directory(path, error)) refuse("{}: this is a directory, not a file", path.string());
  std::ifstream file(path, std::ios::binary);
  if (!file) refuse("{}: cannot read the file: {}", path.string(), std::strerror(errno));
  const auto check_size = [&](std::uintmax_t size, const char* qualifier) {
    if (size <= limit) return;
    refuse("{}: the file size is {}{} and the limit is {}", path.string(), qualifier,
           format_bytes(static_cast<double>(size)), format_bytes(static_cast<double>(limit)));
  };
  if (const auto size = std::filesystem::file_size(path, error); !error) check_size(size, "");
  std::string bytes;
  std::array<char, 65536> block{};
  while (file.read(block.data(), block.size()) || file.gcount() > 0) {
    bytes.append(block.data(), file.gcount());
    check_size(bytes.size(), "at least ");  // a pipe has no size in advance
  }
  if (file.bad()) refuse("{}: cannot read the file: {}", path.string(), std::strerror(errno));
  return bytes;
}

}  // namespace ecotone
