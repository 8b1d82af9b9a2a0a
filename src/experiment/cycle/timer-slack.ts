const PR_SET_TIMERSLACK = 29;
const LEAST_SLACK_NS = 1;

/** Linux may wake a sleeping thread 50 µs late, to save power. This asks it not to, for the calling thread, where koffi is installed. */
export async function tightenTimerSlack(): Promise<void> {
  if (process.platform !== "linux") return;
  try {
    const { default: koffi } = await import("koffi");
    const prctl = koffi
      .load("libc.so.6")
      .func("int prctl(int, unsigned long, unsigned long, unsigned long, unsigned long)");
    prctl(PR_SET_TIMERSLACK, LEAST_SLACK_NS, 0, 0, 0);
  } catch {
    // The loop works without it, only a little later.
  }
}
