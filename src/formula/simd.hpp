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

template <class T>
struct CacheAligned {
  using value_type = T;
  CacheAligned() = default;
  template <class U>
  explicit CacheAligned(const CacheAligned<U>& /*other*/) {}
  T* allocate(std::size_t n) { return static_cast<T*>(::operator new (n * sizeof(T), std::align_val_t{cache_line})); }
  void deallocate(T* memory, std::size_t /*n*/) { ::operator delete (memory, std::align_val_t{cache_line}); }
  bool operator==(const CacheAligned&) const = default;
};

using Array = std::vector<double, CacheAligned<double>>;

}  // namespace ecotone
