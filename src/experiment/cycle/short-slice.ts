/** The numbers of the system calls, which glibc wraps only since 2.41. */
const CALLS: Partial<Record<string, { get: number; set: number }>> = {
  x64: { get: 315, set: 314 },
  arm64: { get: 275, set: 274 },
};
/** Offsets in `struct sched_attr`. */
const Attribute = { policy: 4, runtime: 24, size: 48 } as const;
const SCHED_OTHER = 0;
const LEAST_SLICE_NS = 100_000n;

/**
 * Linux 6.12 and later let a waking thread with a short time slice go ahead of one with a longer slice. This asks for the
 * shortest, for the calling thread, where koffi is installed. It needs no privilege, and gives no larger share of a core.
 */
export async function askForShortSlice(): Promise<void> {
  const calls = CALLS[process.arch];
  if (process.platform !== "linux" || !calls) return;
  try {
    const { default: koffi } = await import("koffi");
    const syscall = koffi.load("libc.so.6").func("long syscall(long, long, void *, long, long)");
    const attributes = Buffer.alloc(Attribute.size);
    if (syscall(calls.get, 0, attributes, Attribute.size, 0) !== 0) return;
    // A policy that the user chose with chrt stays as it is.
    if (attributes.readUInt32LE(Attribute.policy) !== SCHED_OTHER) return;
    attributes.writeBigUInt64LE(LEAST_SLICE_NS, Attribute.runtime);
    syscall(calls.set, 0, attributes, 0, 0);
  } catch {
    // The loop works without it, only later on a busy computer.
  }
}
