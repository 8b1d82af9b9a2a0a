import fs from "node:fs";
import { InputError } from "../base/errors.ts";
import { packagePath } from "../base/installation.ts";
import { PlainKernels, type Kernels } from "./plain-kernels.ts";

const PAGE_BYTES = 1 << 16;
/** The kernels keep the first MiB of their memory to themselves. */
const RESERVED_BYTES = 1 << 20;
/** WebAssembly's addresses have 32 bits. */
export const MAX_WORKSPACE_BYTES = 2 ** 32 - 2 * RESERVED_BYTES;

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

// TypeScript declares this global only among the browser's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: { initial: number }) => Memory;
  Instance: new (module: object, imports: object) => { exports: Kernels };
};

let compiled: object | undefined;
/** A memory cannot shrink or be freed by hand, so it is used again until the collector takes it. */
const idle: WeakRef<Workspace>[] = [];
const MOST_IDLE = 6;

/** A heap of numbers and the kernels that work in it. Each has its own memory, which is collected with it. */
export class Workspace {
  /** Both are replaced when the heap grows. */
  heap = new Float64Array(0);
  kernels: Kernels = new PlainKernels(this.heap);
  readonly #memory?: Memory;
  #reference?: WeakRef<Workspace>;

  /** One that was handed back, if that is about as large as is needed. Its numbers are arbitrary. */
  static take(count: number): Workspace {
    const fits = (workspace?: Workspace): boolean => workspace !== undefined && workspace.heap.length < 8 * count + 1e6;
    const sizes = idle.map((reference) => (fits(reference.deref()) ? (reference.deref()?.heap.length ?? 0) : -1));
    const largest = Math.max(0, ...sizes);
    return (sizes.includes(largest) && idle.splice(sizes.indexOf(largest), 1)[0].deref()) || new Workspace(true);
  }

  constructor(simd: boolean) {
    if (!simd) return;
    compiled ??= new WebAssembly.Module(fs.readFileSync(packagePath("dist", "kernels.wasm")));
    this.#memory = new WebAssembly.Memory({ initial: RESERVED_BYTES / PAGE_BYTES });
    this.kernels = new WebAssembly.Instance(compiled, { env: { memory: this.#memory } }).exports;
  }

  handBack(): void {
    if (!this.#memory) return;
    idle.unshift((this.#reference ??= new WeakRef(this)));
    idle.splice(MOST_IDLE);
  }

  /** Makes room for `count` numbers, and keeps those that are there. */
  reserve(count: number): void {
    if (count <= this.heap.length) return;
    const bytes = Math.max(8 * count, Math.min(MAX_WORKSPACE_BYTES, 10 * this.heap.length));
    try {
      if (this.#memory) {
        this.#memory.grow(Math.ceil((bytes - this.heap.byteLength) / PAGE_BYTES));
        this.heap = new Float64Array(this.#memory.buffer, RESERVED_BYTES);
      } else {
        const larger = new Float64Array(Math.ceil(bytes / 8));
        larger.set(this.heap);
        this.kernels = new PlainKernels((this.heap = larger));
      }
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new InputError(
        `The model is too large: ${(bytes / 1e9).toFixed(1)} GB are not to be had. Use a coarser mesh.`,
      );
    }
  }
}
