/* A number for each lane, in the vector types of GCC and Clang. A lane's result never depends on another lane. */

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
typedef __typeof__((lanes){0} < (lanes){0}) flags;

/* Two libraries work together only if they agree on it. */
EXPORT int lane_count(void) { return LANES; }

/* The model's function of a vector in each lane. It returns a bit for each lane that it could not work out. */
typedef int (*lane_function)(const lanes *restrict x, lanes *restrict r);

#define ON_LANES static inline __attribute__((always_inline))

/* To take away zero keeps the sign of a zero. */
ON_LANES lanes all(double x) { return x - (lanes){0}; }
ON_LANES lanes pick(flags which, lanes a, lanes b) { return (lanes)((which & (flags)a) | (~which & (flags)b)); }
ON_LANES lanes truth(flags which) { return (lanes)(which & (flags)all(1)); }

ON_LANES int any(flags which) {
  long long found = 0;
#pragma GCC unroll 8
  for (int lane = 0; lane < LANES; ++lane) found |= which[lane];
  return found != 0;
}

static inline int bits_of(flags which) {
  int bits = 0;
  for (int lane = 0; lane < LANES; ++lane) bits |= (which[lane] != 0) << lane;
  return bits;
}
