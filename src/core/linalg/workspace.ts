import fs from "node:fs";
import os from "node:os";
import { InputError } from "../base/errors.ts";
import { packagePath } from "../base/installation.ts";
import { BlasKernels, findBlas } from "./openblas.ts";
import { PlainKernels, type Kernels } from "./plain-kernels.ts";
import { STAGE_SIZE, StagedKernels } from "./staged-kernels.ts";

const PAGE_BYTES = 1 << 16;
/** The kernels keep the first MiB of their memory to themselves. */
const RESERVED_BYTES = 1 << 20;
/** WebAssembly's addresses have 32 bits. */
export const MOST_SIMD_BYTES = 2 ** 32 - 2 * RESERVED_BYTES;
/** A position in a heap is a 32-bit integer. */
export const MOST_HEAP_BYTES = Math.min(8 * (2 ** 31 - 1), 0.8 * os.totalmem());
/** Pages cost nothing until they are written, and the next use may need a few more. */
const SPARE = { share: 1.25, count: 1 << 18, wide: 2.5 };

/** A "wide" heap lies outside WebAssembly, so it can be larger, and OpenBLAS can work in it. */
export type HeapKind = "plain" | "simd" | "wide";

// TypeScript declares this global only among the browser's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => { readonly buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

let kernelModule: object | undefined;
/** A memory cannot shrink or be freed by hand, so it is used again until the collector takes it. */
const idle: WeakRef<Workspace>[] = [];
const MOST_IDLE = 6;

/**
 * A heap of numbers and the kernels that work in it. Each has its own memory, which is collected with it. It never grows:
 * that would detach its buffer, and from then on V8 checks for this in every use of a typed array, which is a third slower.
 */
export class Workspace {
  readonly heap: Float64Array;
  readonly kernels: Kernels;
  readonly #kind: HeapKind;
  #reference?: WeakRef<Workspace>;

  /** The smallest of this kind that was handed back, if that has about `count` numbers. They are arbitrary. */
  static take(count: number, kind: HeapKind = "simd"): Workspace {
    const fitting = idle.map((reference) => {
      const one = reference.deref();
      const size = one && one.#kind === kind ? one.heap.length : -1;
      return size >= count && size < 8 * count + 4 * SPARE.count ? size : Infinity;
    });
    const least = Math.min(...fitting);
    const found = least < Infinity ? idle.splice(fitting.indexOf(least), 1)[0].deref() : undefined;
    return found ?? new Workspace(count, kind);
  }

  constructor(count: number, kind: HeapKind) {
    const special =
      kind === "plain" ? undefined : unlessRefused(() => (kind === "simd" ? compiledSpace : wideSpace)(count));
    const heap = special?.heap ?? unlessRefused(() => new Float64Array(count));
    if (!heap) {
      const size = ((8 * count) / 1e9).toFixed(1);
      throw new InputError(`The model is too large: ${size} GB are not to be had. Use a coarser mesh.`);
    }
    this.heap = heap;
    this.kernels = special?.kernels ?? new PlainKernels(heap);
    this.#kind = special ? kind : "plain";
  }

  /** False also where a WebAssembly memory was refused: each takes 10 GB of addresses, of which a small host has few. */
  get hasSimd(): boolean {
    return this.#kind === "simd";
  }

  handBack(): void {
    if (this.#kind === "plain") return;
    idle.unshift((this.#reference ??= new WeakRef(this)));
    idle.splice(MOST_IDLE);
  }
}

function compiledSpace(count: number): { heap: Float64Array; kernels: Kernels } {
  kernelModule ??= new WebAssembly.Module(fs.readFileSync(packagePath("dist", "kernels.wasm")));
  const bytes = 8 * Math.max(count, Math.min(MOST_SIMD_BYTES / 8, SPARE.share * count + SPARE.count));
  const memory = new WebAssembly.Memory({ initial: Math.ceil((RESERVED_BYTES + bytes) / PAGE_BYTES) });
  const { exports } = new WebAssembly.Instance(kernelModule, { env: { memory } });
  return { heap: new Float64Array(memory.buffer, RESERVED_BYTES), kernels: exports };
}

/** With room for a complex factorisation after a real one, since two such heaps may not fit side by side. */
function wideSpace(count: number): { heap: Float64Array; kernels: Kernels } {
  const heap = new Float64Array(Math.max(count, Math.floor(Math.min(SPARE.wide * count, MOST_HEAP_BYTES / 8))));
  const blas = findBlas();
  return { heap, kernels: blas ? new BlasKernels(heap, blas) : new StagedKernels(heap, compiledSpace(STAGE_SIZE)) };
}

function unlessRefused<Result>(allocate: () => Result): Result | undefined {
  try {
    return allocate();
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
