#include "output/picture.hpp"

#include <png.h>
#include <stb/stb_easy_font.h>

#include <algorithm>
#include <cmath>

#include "formula/symbols.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using Colour = std::array<unsigned char, 3>;

/// Viridis, which keeps its order in grey and for colour-blind readers.
Colour viridis(double share) {
  static constexpr auto stops = std::to_array<Colour>({{68, 1, 84},
                                                       {71, 45, 123},
                                                       {59, 82, 139},
                                                       {44, 114, 142},
                                                       {33, 145, 140},
                                                       {40, 174, 128},
                                                       {94, 201, 98},
                                                       {173, 220, 48},
                                                       {253, 231, 37}});
  const double position = std::clamp(share, 0.0, 1.0) * (stops.size() - 1);
  const std::size_t lower = std::min(static_cast<std::size_t>(position), stops.size() - 2);
  Colour colour{};
  for (int k = 0; k < 3; ++k)
    colour[k] = static_cast<unsigned char>(
        std::lerp(stops[lower][k], stops[lower + 1][k], position - static_cast<double>(lower)));
  return colour;
}

class Canvas {
 public:
  Canvas(int width, int height)
      : width_(width), height_(height), pixels_(static_cast<std::size_t>(width) * height, Colour{255, 255, 255}) {}

  void fill(int left, int top, int right, int bottom, const Colour& colour) {
    for (int y = std::max(top, 0); y < std::min(bottom, height_); ++y) {
      for (int x = std::max(left, 0); x < std::min(right, width_); ++x)
        pixels_[static_cast<std::size_t>(y) * width_ + x] = colour;
    }
  }

  /// `anchor` is 0 to start at x, 0.5 to centre on it and 1 to end there.
  void write(const std::string& words, int x, int top, double anchor) {
    constexpr int zoom = 2;
    std::string text = plain_symbols(words).substr(0, 44);
    std::erase_if(text, [](unsigned char letter) { return letter >= 0x80 && letter < 0xC0; });
    std::replace_if(
        text.begin(), text.end(), [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
    const int left = x - static_cast<int>(anchor * zoom * stb_easy_font_width(text.data()));
    std::vector<std::array<float, 16>> quads(20 * text.size() + 1);  // four corners of x, y, z and a colour
    quads.resize(stb_easy_font_print(0, 0, text.data(), nullptr, quads.data(),
                                     static_cast<int>(quads.size() * sizeof(quads[0]))));
    const auto zoomed = [](float value) { return static_cast<int>(zoom * value); };
    for (const auto& quad : quads)
      fill(left + zoomed(quad[0]), top + zoomed(quad[1]), left + zoomed(quad[8]), top + zoomed(quad[9]), {40, 40, 40});
  }

  [[nodiscard]] std::string png() const {
    png_image image{};
    image.version = PNG_IMAGE_VERSION;
    image.width = width_;
    image.height = height_;
    image.format = PNG_FORMAT_RGB;
    image.flags = PNG_IMAGE_FLAG_FAST;
    png_alloc_size_t size = 4 * pixels_.size() + 4096;
    std::string bytes(size, '\0');
    if (png_image_write_to_memory(&image, bytes.data(), &size, 0, pixels_.data(), 0, nullptr) == 0)
      fail(Status::output_failure, "cannot make the picture: {}", image.message);
    bytes.resize(size);
    return bytes;
  }

 private:
  int width_, height_;
  std::vector<Colour> pixels_;
};

/// A long thin domain is stretched to within these ratios of height to width, so that it can still be seen.
constexpr double flattest = 0.25, tallest = 2;
/// Shares of the largest value. A least value below the first is labelled 0, and the colours span at least the
/// second, since rounding is not a pattern.
constexpr double negligible_low = 1e-4, least_spread = 1e-3;
/// In pixels. The margins hold the labels and the colour bar.
constexpr int side = 320, left_margin = 100, right_margin = 130, top_margin = 40, bottom_margin = 36;

std::array<int, 2> size_of(const Panel& panel) {
  const double aspect =
      panel.to_scale ? std::clamp((panel.ranges[1][1] - panel.ranges[1][0]) / (panel.ranges[0][1] - panel.ranges[0][0]),
                                  flattest, tallest)
                     : 1;
  return {static_cast<int>(side / std::max(aspect, 1.0)), static_cast<int>(side * std::min(aspect, 1.0))};
}

void draw(Canvas& canvas, const Panel& panel, int left, int top) {
  const auto [width, height] = size_of(panel);
  double low = HUGE_VAL, high = -HUGE_VAL;
  for (const double value : panel.values) low = std::fmin(low, value), high = std::fmax(high, value);
  if (std::abs(low) < negligible_low * high) low = 0;
  const double spread =
      std::max(high - low, std::max(least_spread * std::abs(high), std::numeric_limits<double>::min()));
  canvas.fill(left - 1, top - 1, left + width + 1, top + height + 1, {150, 150, 150});
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const double value =
          panel.values[(height - 1 - y) * panel.rows / height * panel.columns + x * panel.columns / width];
      canvas.fill(left + x, top + y, left + x + 1, top + y + 1,
                  std::isnan(value) ? Colour{255, 255, 255} : viridis((value - low) / spread));
    }
    canvas.fill(left + width + 12, top + y, left + width + 28, top + y + 1,
                viridis(1 - static_cast<double>(y) / height));
  }
  canvas.write(panel.title, left + width / 2, top - 26, 0.5);
  canvas.write(fmt::format("{:.4g}", low + spread), left + width + 34, top, 0);
  canvas.write(fmt::format("{:.4g}", low), left + width + 34, top + height - 14, 0);
  for (int end = 0; end < 2; ++end) {
    canvas.write(fmt::format("{:.7g}", panel.ranges[0][end]), left + end * width, top + height + 8, end);
    canvas.write(fmt::format("{:.7g}", panel.ranges[1][end]), left - 6, top + (1 - end) * (height - 14), 1);
  }
  canvas.write(panel.labels[0], left + width / 2, top + height + 8, 0.5);
  canvas.write(panel.labels[1], left - 10, top + height / 2 - 8, 1);
}

}  // namespace

std::string draw_png(const std::vector<Panel>& panels) {
  const int count = static_cast<int>(panels.size()), across = count == 4 ? 2 : std::min(count, 3);
  const auto [width, height] = size_of(panels.at(0));
  const int cell_width = left_margin + width + right_margin, cell_height = top_margin + height + bottom_margin;
  Canvas canvas(across * cell_width, (count + across - 1) / across * cell_height);
  for (int k = 0; k < count; ++k)
    draw(canvas, panels[k], k % across * cell_width + left_margin, k / across * cell_height + top_margin);
  return canvas.png();
}

}  // namespace ecotone
