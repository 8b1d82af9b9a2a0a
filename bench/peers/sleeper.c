/* A loop on clock_nanosleep, as one writes it for a controller: absolute deadlines, and the least timer slack.
 * Usage: sleeper PERIOD_NS CYCLES. It prints each cycle's lateness in seconds. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <time.h>

static long long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(int count, char **arguments) {
  if (count != 3) return 2;
  const long long period = atoll(arguments[1]), cycles = atoll(arguments[2]);
  long long *lateness = calloc(cycles, sizeof *lateness);
  prctl(PR_SET_TIMERSLACK, 1);
  long long deadline = now();
  for (long long k = 0; k < cycles; k++) {
    deadline += period;
    const struct timespec until = {deadline / 1000000000, deadline % 1000000000};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
    lateness[k] = now() - deadline;
    /* As in romloop, a missed period is skipped. */
    deadline += lateness[k] / period * period;
  }
  for (long long k = 0; k < cycles; k++) printf("%.9f\n", lateness[k] * 1e-9);
  return 0;
}
