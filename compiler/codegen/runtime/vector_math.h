/* C's functions of numbers, on all lanes at once.
 *
 * The common ones are Taylor series on a reduced argument, good to a few units in the last place; a power, to about as
 * many as its natural logarithm. An argument outside the usual range goes to C's own function, as all others do.
 */

typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES)));

#define EACH_LANE(name) \
  ON_LANES lanes lanes_##name(lanes x) { \
    _Pragma("GCC unroll 8") for (int lane = 0; lane < LANES; ++lane) x[lane] = name(x[lane]); \
    return x; \
  }
EACH_LANE(sqrt) EACH_LANE(floor) EACH_LANE(ceil) EACH_LANE(tan) EACH_LANE(asin) EACH_LANE(acos) EACH_LANE(atan)
EACH_LANE(sinh) EACH_LANE(cosh) EACH_LANE(asinh) EACH_LANE(acosh) EACH_LANE(atanh) EACH_LANE(erf)

ON_LANES lanes lanes_atan2(lanes y, lanes x) {
  for (int lane = 0; lane < LANES; ++lane) y[lane] = atan2(y[lane], x[lane]);
  return y;
}

ON_LANES lanes lanes_fmin(lanes a, lanes b) { return pick((a < b) | (b != b), a, b); }
ON_LANES lanes lanes_fmax(lanes a, lanes b) { return pick((a > b) | (b != b), a, b); }
ON_LANES lanes lanes_c_square(lanes x) { return x * x; }
ON_LANES lanes lanes_c_sign(lanes x) { return pick(x < 0, all(-1), pick(x > 0, all(1), x)); }

/* Within the series, a product and a sum may be one operation. The model's own arithmetic is never contracted so. */
#ifdef __clang__
#pragma clang fp contract(fast)
#else
#pragma GCC push_options
#pragma GCC optimize("O2", "fp-contract=fast")
#endif

/* `y`, but with f(x) in the lanes that are not `usual`. */
__attribute__((noinline)) static lanes otherwise(double (*f)(double), flags usual, lanes x, lanes y) {
  for (int lane = 0; lane < LANES; ++lane)
    if (!usual[lane]) y[lane] = f(x[lane]);
  return y;
}

ON_LANES lanes unless_unusual(double (*f)(double), flags usual, lanes x, lanes y) {
  return __builtin_expect(any(~usual), 0) ? otherwise(f, usual, x, y) : y;
}

/* The sum of an even number of terms c[k] x^k. The odd and the even powers are summed side by side. */
ON_LANES lanes series(const double *c, const int count, lanes x) {
  const lanes square = x * x;
  lanes even = all(c[count - 2]), odd = all(c[count - 1]);
#pragma GCC unroll 8
  for (int k = count - 4; k >= 0; k -= 2) even = even * square + c[k], odd = odd * square + c[k + 1];
  return even + x * odd;
}

/* To add this rounds a number to a whole one, which is then in the lowest bits. */
static const double ROUNDER = 0x1.8p52;

/* What is left of x after a whole number of half turns; `sign` has its sign bit set if that number is odd. Pi is in two
 * parts, the first short enough to be multiplied exactly (Cody and Waite). */
static const double MOST_RADIANS = 1e6;
ON_LANES lanes within_half_turn(lanes x, lane_bits *sign) {
  const lanes rounded = x * 0x1.45f306dc9c883p-2 + ROUNDER, turns = rounded - ROUNDER;
  *sign = (lane_bits)rounded << 63;
  return x - turns * 0x1.921fb544p+1 - turns * 0x1.0b4611a626331p-33;
}

static inline lanes lanes_cos(lanes x) {
  static const double c[] = {
    -1 / 2., 1 / 24., -1 / 720., 1 / 40320., -1 / 3628800., 1 / 479001600., -1 / 87178291200., 1 / 20922789888000.,
    -1 / 6402373705728000., 1 / 2432902008176640000.,
  };
  lane_bits sign;
  const lanes r = within_half_turn(x, &sign), y = 1 + r * r * series(c, 10, r * r);
  return unless_unusual(cos, lanes_fabs(x) < MOST_RADIANS, x, (lanes)((lane_bits)y ^ sign));
}

static inline lanes lanes_sin(lanes x) {
  static const double c[] = {
    -1 / 6., 1 / 120., -1 / 5040., 1 / 362880., -1 / 39916800., 1 / 6227020800., -1 / 1307674368000.,
    1 / 355687428096000., -1 / 121645100408832000., 1 / 51090942171709440000.,
  };
  lane_bits sign;
  const lanes r = within_half_turn(x, &sign), sum = r + r * (r * r) * series(c, 10, r * r);
  /* Rounding must not take it past one, where a root of 1 - sin(x) has no value. */
  const lanes y = pick(sum > 1, all(1), pick(sum < -1, all(-1), sum));
  return unless_unusual(sin, lanes_fabs(x) < MOST_RADIANS, x, (lanes)((lane_bits)y ^ sign));
}

static const double LOG_2_HIGH = 0x1.62e42feep-1, LOG_2_LOW = 0x1.a39ef35793c76p-33, MOST_EXPONENT = 700;

/* exp(x) is `power` times one more than what this returns. */
ON_LANES lanes exp_in_parts(lanes x, lanes *power) {
  static const double c[] = {
    1 / 2., 1 / 6., 1 / 24., 1 / 120., 1 / 720., 1 / 5040., 1 / 40320., 1 / 362880., 1 / 3628800., 1 / 39916800.,
    1 / 479001600., 1 / 6227020800.,
  };
  const lanes rounded = x * 0x1.71547652b82fep+0 + ROUNDER, doublings = rounded - ROUNDER;
  const lanes r = x - doublings * LOG_2_HIGH - doublings * LOG_2_LOW;
  *power = (lanes)(((lane_bits)rounded + 1023) << 52);
  return r + r * r * series(c, 12, r);
}

ON_LANES lanes usual_exp(lanes x) {
  lanes power, rest = exp_in_parts(x, &power);
  return power * (1 + rest);
}

ON_LANES lanes usual_expm1(lanes x) {
  lanes power, rest = exp_in_parts(x, &power);
  return power * rest + (power - 1);
}

static inline lanes lanes_exp(lanes x) { return unless_unusual(exp, lanes_fabs(x) < MOST_EXPONENT, x, usual_exp(x)); }

static inline lanes lanes_expm1(lanes x) {
  return unless_unusual(expm1, lanes_fabs(x) < MOST_EXPONENT, x, usual_expm1(x));
}

static inline lanes lanes_tanh(lanes x) {
  const lanes size = lanes_fabs(x), rise = usual_expm1(2 * pick(size > 20, all(20), size));
  return (lanes)((flags)(rise / (rise + 2)) | ((flags)x & (flags)all(-0.0)));
}

ON_LANES flags has_logarithm(lanes x) { return (x > 1e-300) & (x < 1e300); }

/* x is a power of two times m, between the roots of a half and of two; and log(m) is 2 atanh((m - 1) / (m + 1)). */
ON_LANES lanes usual_log(lanes x) {
  static const double c[] = {2 / 3., 2 / 5., 2 / 7., 2 / 9., 2 / 11., 2 / 13., 2 / 15., 2 / 17., 2 / 19., 2 / 21.};
  const lane_bits biased = ((lane_bits)x + ((lane_bits)all(1) - (lane_bits)all(0x1.6a09e667f3bcdp-1))) >> 52;
  const lanes doublings = (lanes)(biased | (lane_bits)all(0x1p52)) - (0x1p52 + 1023);
  const lanes m = (lanes)((lane_bits)x - ((biased - 1023) << 52)), s = (m - 1) / (m + 1);
  return doublings * LOG_2_HIGH + (2 * s + (s * (s * s) * series(c, 10, s * s) + doublings * LOG_2_LOW));
}

static inline lanes lanes_log(lanes x) { return unless_unusual(log, has_logarithm(x), x, usual_log(x)); }

static inline lanes lanes_pow(lanes x, lanes y) {
  const lanes exponent = y * usual_log(x);
  const flags usual = has_logarithm(x) & (lanes_fabs(exponent) < MOST_EXPONENT);
  lanes power = usual_exp(exponent);
  if (__builtin_expect(any(~usual), 0))
    for (int lane = 0; lane < LANES; ++lane)
      if (!usual[lane]) power[lane] = pow(x[lane], y[lane]);
  return power;
}

#ifdef __clang__
#pragma clang fp contract(off)
#else
#pragma GCC pop_options
#endif
