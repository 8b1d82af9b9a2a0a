/**
 * Monotonic time in seconds, from an arbitrary start. It travels in arrays, because V8 boxes a fraction that is passed
 * to a function or returned from one.
 */
export interface Clock {
  /** Writes the time to `now[0]`. */
  read(now: Float64Array): void;
  /** Returns once the time is `deadline[0]` or later. */
  sleepUntil(deadline: Float64Array): void;
}
