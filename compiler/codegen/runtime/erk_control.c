/* What the explicit method decides for one run, whether that is on its own or in a lane. */

enum { EXPLICIT_STAGES = 7 };

/* After a restart. Otherwise it is the last stage of the step before. */
static void take_first_stage(struct solver *s) {
  load(s, s->step.t0, s->start), call(s->model->rates, s->vector, s->stages[0]);
  if (!(s->step.h_next > 0)) s->step.h_next = first_step_size(s, s->stages[0]);
}

/* Odd, since steps that stability holds back are often long and short by turns. */
enum { STEPS_BETWEEN_TESTS = 3 };
/* From one switch to the next, the stiff method costs about as much as this many explicit steps. */
enum { MOST_HELD_BACK = 120 };

/* Hairer's test, from the squared differences between the last two stages' rates and states. They share a time, so
 * that measures the step times the fastest rate; near 3 it is stability, not accuracy, that holds the step back. */
static int fails_hairers_test(const struct solver *s, double rates, double states) {
  return s->step.h * s->step.h * rates > 4 * states;
}

/* The same for the step in hand. */
static int is_held_back(struct solver *s);

static void count_stiffness(struct solver *s) {
  if (s->crossed) {
    /* The stiff method's dearer steps pay only over a long time with no switch. Switches a few steps
     * apart prove nothing, though: instability itself can cause them, and even at every step. */
    s->stiffness = s->run->steps - s->steps_at_switch >= 16 ? 0 : s->stiffness + is_held_back(s);
    s->steps_at_switch = s->run->steps;
  } else if (s->run->steps % STEPS_BETWEEN_TESTS == 0) {
    s->stiffness += is_held_back(s) ? STEPS_BETWEEN_TESTS : -4 * STEPS_BETWEEN_TESTS;
    if (s->stiffness < 0) s->stiffness = 0;
  }
}
