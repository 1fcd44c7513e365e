// One core's limits: multiplications and additions in registers, without fusing, and a triad from main memory.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <vector>

namespace {

template <class Work>
double least_seconds(const Work& work) {
  double least = 1e9;
  for (int round = 0; round < 10; ++round) {
    const auto start = std::chrono::steady_clock::now();
    work();
    least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return least;
}

}  // namespace

int main(int count, char** /*words*/) {
  using Lanes [[gnu::vector_size(64)]] = double;
  constexpr int repeats = 10'000'000, chains = 14;
  const double factor = 1 - 1e-9 * count;  // unknown to the compiler
  Lanes total{};
  const double arithmetic = least_seconds([&] {
    Lanes values[chains];
    for (int k = 0; k < chains; ++k) values[k] = total + k;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      for (Lanes& value : values) value = value * factor + 1e-9;
    }
    for (const Lanes& value : values) total += value;
  });

  constexpr std::size_t length = 40'000'000;
  std::vector<double> a(length, 1), b(length, total[0]);
  const double memory = least_seconds([&] {
    for (std::size_t i = 0; i < length; ++i) a[i] += factor * b[i];
  });
  std::printf("{\"operations\": %g, \"bytes\": %g, \"result\": %g}\n", 16.0 * chains * repeats / arithmetic,
              24.0 * length / memory, a[length / 2] + total[7]);
}
