/* A number for each lane, in the vector types of GCC and Clang. A lane's result never depends on another lane. */

#include <stdint.h>

#ifndef LANES
#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
#endif

typedef double lanes __attribute__((vector_size(8 * LANES)));
/* What a comparison gives: every bit of a lane is set, or none is. */
typedef int64_t flags __attribute__((vector_size(8 * LANES)));

/* Two libraries work together only if they agree on it. */
EXPORT int lane_count(void) { return LANES; }

/* The model's function of a vector in each lane. It returns a bit for each lane that it could not work out. */
typedef int (*lane_function)(const lanes *restrict x, lanes *restrict r);

#define ON_LANES static inline __attribute__((always_inline))

/* To take away zero keeps the sign of a zero. */
ON_LANES lanes all(double x) { return x - (lanes){0}; }
ON_LANES lanes pick(flags which, lanes a, lanes b) { return (lanes)((which & (flags)a) | (~which & (flags)b)); }
ON_LANES lanes lanes_fabs(lanes x) { return (lanes)((flags)x & ~(flags)all(-0.0)); }
ON_LANES lanes truth(flags which) { return (lanes)(which & (flags)all(1)); }

ON_LANES int any(flags which) {
#if LANES == 4 && defined(__AVX__)
  /* GCC would make a dozen instructions of the portable form. */
  return __builtin_ia32_movmskpd256((lanes)which);
#else
  typedef int8_t bytes __attribute__((vector_size(LANES)));
  const bytes narrowed = __builtin_convertvector(which, bytes);
  uint64_t found = 0;
  __builtin_memcpy(&found, &narrowed, LANES);
  return found != 0;
#endif
}

static inline int bits_of(flags which) {
  int bits = 0;
  for (int lane = 0; lane < LANES; ++lane) bits |= (which[lane] != 0) << lane;
  return bits;
}
