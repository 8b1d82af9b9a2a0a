import fs from "node:fs";
import path from "node:path";
import { ask, type Grant } from "./libc.ts";

/**
 * Keeps the process from waiting for the disk. mlockall cannot serve: V8 hands pages back with madvise, which fails on
 * locked ones, and V8 then aborts. So Node and its libraries are locked, and the rest stays because it has no swap.
 */
export function lockMemory(): Promise<Grant> {
  return ask("Locked memory", (libc) => {
    for (const [start, end] of programRanges(read("/proc/self/maps"))) {
      if (libc.call("int mlock(uintptr_t, size_t)", start, end - start) !== 0)
        return `${libc.error()}. Make the user's memlock limit unlimited, or give the unit LimitMEMLOCK=infinity.`;
    }
    return maySwap()
      ? "the program is locked, but its data can be swapped out. Turn swap off, or give the unit MemorySwapMax=0."
      : undefined;
  });
}

function read(file: string): string {
  return fs.existsSync(file) ? fs.readFileSync(file, "utf8") : "";
}

/** The readable parts of each file that is mapped from its start. V8 maps a later part of Node among its own pages. */
function programRanges(maps: string): [start: bigint, end: bigint][] {
  const ranges: [bigint, bigint][] = [];
  let loaded: string | undefined;
  for (const line of maps.split("\n")) {
    const [, start, end, rights, offset, file] = /^(\w+)-(\w+) (\S+) (\w+) \S+ \d+ +(\/.*)$/.exec(line) ?? [];
    if (file !== loaded) loaded = /^0+$/.test(offset) ? file : undefined;
    if (loaded && rights.startsWith("r")) ranges.push([BigInt(`0x${start}`), BigInt(`0x${end}`)]);
  }
  return ranges;
}

function maySwap(): boolean {
  const group = /^0::(.*)$/m.exec(read("/proc/self/cgroup"))?.[1] ?? "";
  const forbidden = read(path.join("/sys/fs/cgroup", group, "memory.swap.max")).trim() === "0";
  return !forbidden && !/^SwapTotal:\s+0 /m.test(read("/proc/meminfo"));
}
