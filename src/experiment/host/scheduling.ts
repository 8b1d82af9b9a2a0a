// What a run asks of Linux. Each function acts on the thread that calls it.
import { ask, loadLibc, type Grant, type Libc } from "./libc.ts";

const PR_SET_TIMERSLACK = 29;
const LEAST_SLACK_NS = 1;
const SCHED_OTHER = 0;
const SCHED_FIFO = 1;
const SCHED_RR = 2;
const SCHED_RESET_ON_FORK = 0x40000000;
/** The numbers of sched_getattr and sched_setattr, which glibc wraps only since 2.41. */
const ATTRIBUTE_CALLS: Partial<Record<string, { get: number; set: number }>> = {
  x64: { get: 315, set: 314 },
  arm64: { get: 275, set: 274 },
};
/** Offsets in `struct sched_attr`. */
const Attribute = { runtime: 24, size: 48 } as const;
const LEAST_SLICE_NS = 100_000n;
export const MOST_CPUS = 1024;

function policyOf(libc: Libc): number {
  return libc.call("int sched_getscheduler(int)", 0) & ~SCHED_RESET_ON_FORK;
}

function setPolicy(libc: Libc, policy: number, priority: number): boolean {
  return libc.call("int sched_setscheduler(int, int, void *)", 0, policy, Int32Array.of(priority)) === 0;
}

export async function hasRealTimePriority(): Promise<boolean> {
  const libc = await loadLibc();
  return libc !== undefined && [SCHED_FIFO, SCHED_RR].includes(policyOf(libc));
}

/**
 * Two things that need no privilege. Linux may wake a thread 50 µs late to save power, and is asked not to. From 6.12
 * on it lets a waking thread with a short time slice go first, which gives that thread no larger share of a core.
 */
export async function askForPromptWaking(): Promise<void> {
  const libc = await loadLibc();
  if (!libc) return;
  libc.call("int prctl(int, long, long, long, long)", PR_SET_TIMERSLACK, LEAST_SLACK_NS, 0, 0, 0);
  const calls = ATTRIBUTE_CALLS[process.arch];
  const syscall = "long syscall(long, long, void *, long, long)";
  const attributes = Buffer.alloc(Attribute.size);
  if (!calls || policyOf(libc) !== SCHED_OTHER) return;
  if (libc.call(syscall, calls.get, 0, attributes, Attribute.size, 0) !== 0) return;
  attributes.writeBigUInt64LE(LEAST_SLICE_NS, Attribute.runtime);
  libc.call(syscall, calls.set, 0, attributes, 0, 0);
}

/** Threads and processes that are started later do not inherit it. */
export function askForPriority(priority: number, above = 0): Promise<Grant> {
  return ask(`Real-time priority ${priority}`, (libc) =>
    setPolicy(libc, SCHED_FIFO | SCHED_RESET_ON_FORK, priority + above)
      ? undefined
      : `${libc.error()}. Raise the user's rtprio limit, or the unit's LimitRTPRIO, to ${priority + 1}.`,
  );
}

export async function givePriorityBack(): Promise<void> {
  const libc = await loadLibc();
  if (libc) setPolicy(libc, SCHED_OTHER | SCHED_RESET_ON_FORK, 0);
}

export function askForCpu(cpu: number): Promise<Grant> {
  const mask = new Uint8Array(MOST_CPUS / 8).with(cpu >> 3, 1 << (cpu & 7));
  return ask(`CPU ${cpu}`, (libc) =>
    libc.call("int sched_setaffinity(int, size_t, void *)", 0, mask.length, mask) === 0
      ? undefined
      : 'there is no such CPU, or this process may not use it. "lscpu -e" lists them, from 0.',
  );
}
