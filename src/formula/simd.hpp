#pragma once

#include <cstddef>
#include <new>
#include <vector>

/// Compiles a function for each instruction set; the loader picks the widest that the CPU has. The build forbids
/// fused multiply-adds, so every version, and a loop's vector body and scalar tail, give the same bits.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define ECOTONE_VECTORISED __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
#else
#define ECOTONE_VECTORISED
#endif

namespace ecotone {

inline constexpr std::size_t cache_line = 64;

/// On a cache line, and for a large array in huge pages where the system has them.
void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory, std::size_t bytes);

template <class T>
struct CacheAligned {
  using value_type = T;
  CacheAligned() = default;
  template <class U>
  explicit CacheAligned(const CacheAligned<U>& /*other*/) {}
  T* allocate(std::size_t n) { return static_cast<T*>(allocate_aligned(n * sizeof(T))); }
  void deallocate(T* memory, std::size_t n) { free_aligned(memory, n * sizeof(T)); }
  bool operator==(const CacheAligned&) const = default;
};

using Array = std::vector<double, CacheAligned<double>>;

}  // namespace ecotone
