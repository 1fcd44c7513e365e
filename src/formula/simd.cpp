#include "formula/simd.hpp"

#include <sys/mman.h>

#include <atomic>
#include <cstdint>

namespace ecotone {
namespace {

constexpr std::size_t huge_page = 2U << 20U, large = 1U << 20U;

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  if (bytes < large) return ::operator new (bytes, std::align_val_t{cache_line});
  // Arrays that are read together start at different offsets, so that they do not compete for the same cache sets.
  static std::atomic<std::size_t> count = 0;
  const std::size_t offset = count++ % 16 * 69 * cache_line,
                    size = (bytes + offset + huge_page / 2) / huge_page * huge_page;
  auto* memory = static_cast<char*>(::operator new (std::max(size, bytes + offset), std::align_val_t{huge_page}));
#ifdef MADV_HUGEPAGE
  madvise(memory, size, MADV_HUGEPAGE);
#endif
  return memory + offset;
}

void free_aligned(void* memory, std::size_t bytes) {
  if (bytes < large) return ::operator delete (memory, std::align_val_t{cache_line});
  ::operator delete (static_cast<char*>(memory) - reinterpret_cast<std::uintptr_t>(memory) % huge_page,
                     std::align_val_t{huge_page});
}

}  // namespace ecotone
