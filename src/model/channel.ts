import { connectChannels } from "./connect.ts";
import { createStateSpace, type StateSpace } from "./state-space.ts";

/** num(s) / den(s), highest power first, with s in rad/s. It is proper, and neither leading coefficient is zero. */
export interface Filter {
  readonly num: readonly number[];
  readonly den: readonly number[];
}

/** What a drive does to an input, or a sensor to an output. */
export interface Channel {
  readonly filter?: Filter;
  /** Seconds. */
  readonly delay?: number;
}

const MAX_DELAY_STATES = 10;
const DELAY_TOLERANCE = 1e-3;

export function isDirect({ filter, delay }: Channel): boolean {
  return !filter && !delay;
}

/** The states that a delay needs to be right up to `hertz`, from the leading error term of its Padé approximant. */
export function delayStates(delay: number, hertz: number): number {
  if (delay === 0) return 0;
  const square = (2 * Math.PI * hertz * delay) ** 2;
  let states = 1;
  for (let error = square / 2; error > DELAY_TOLERANCE && states < MAX_DELAY_STATES; states++) {
    error *= square / (4 * (2 * states + 1) ** 2);
  }
  return states;
}

/** Canonical form in a time scaled by the poles' size, so that all states are about as large as the input. */
function realiseFilter({ num, den }: Filter = { num: [1], den: [1] }): StateSpace {
  const n = den.length - 1;
  const last = den.findLastIndex((coefficient) => coefficient !== 0);
  const rate = last > 0 ? Math.abs(den[last] / den[0]) ** (1 / last) : 1;
  const scaled = (list: readonly number[], k: number): number =>
    (list[k + list.length - den.length] ?? 0) / den[0] / rate ** k;
  const system = createStateSpace(n, 1, 1);
  system.D[0] = scaled(num, 0);
  for (let j = 0; j < n; j++) {
    if (j + 1 < n) system.A[j * n + j + 1] = rate;
    else system.B[j] = rate;
    system.A[(n - 1) * n + j] = -rate * scaled(den, n - j);
    system.C[j] = scaled(num, n - j) - system.D[0] * scaled(den, n - j);
  }
  return system;
}

/**
 * The Padé approximant of degrees n − 1 over n, which has no feedthrough and a static gain of 1. Its states are the
 * signal's recent past in orthonormal Legendre polynomials, so they stay well scaled at any order.
 */
function realiseDelay(delay: number, n: number): StateSpace {
  const system = createStateSpace(n, 1, 1);
  if (n === 0) system.D[0] = 1;
  for (let i = 0; i < n; i++) {
    const weight = Math.sqrt(2 * i + 1);
    system.B[i] = ((-1) ** i * weight) / delay;
    system.C[i] = weight;
    for (let j = 0; j < n; j++) {
      system.A[i * n + j] = ((i < j ? -1 : (-1) ** (i - j + 1)) * weight * Math.sqrt(2 * j + 1)) / delay;
    }
  }
  return system;
}

/** All channels side by side, as one model. Delays are left out, unless `delayOrders` gives their numbers of states. */
export function realiseChannels(channels: readonly Channel[], delayOrders: readonly number[] = []): StateSpace {
  const parts = channels.map(({ filter, delay = 0 }, k) => {
    const [core, before] = [realiseFilter(filter), realiseDelay(delay, delayOrders[k] ?? 0)];
    const part = createStateSpace(core.n + before.n, 1, 1);
    connectChannels(core, new Float64Array(1), before, realiseFilter())(part);
    return part;
  });
  const n = parts.reduce((sum, part) => sum + part.n, 0);
  const width = parts.length;
  const bank = createStateSpace(n, width, width);
  let first = 0;
  parts.forEach((part, k) => {
    for (let i = 0; i < part.n; i++) {
      bank.A.set(part.A.subarray(i * part.n, (i + 1) * part.n), (first + i) * n + first);
      bank.B[(first + i) * width + k] = part.B[i];
    }
    bank.C.set(part.C, k * n + first);
    bank.D[k * width + k] = part.D[0];
    first += part.n;
  });
  return bank;
}
