// The work that the standalone program and the kernel share.
#include <stddef.h>
#include <stdint.h>

// Takes each value through 1,024 steps of a xorshift generator. It is never inlined, so that both
// callers run the same instructions.
__attribute__((noinline, aligned(64))) static void stir_values(uint32_t *values, size_t count) {
  for (size_t from = 0; from < count; from += 1024) {
    size_t to = from + 1024 < count ? from + 1024 : count;
    for (int step = 0; step < 1024; step++) {
      for (size_t i = from; i < to; i++) {
        uint32_t x = values[i];
        x ^= x << 13, x ^= x >> 17, x ^= x << 5;
        values[i] = x;
      }
    }
  }
}
