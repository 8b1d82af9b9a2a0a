// Models that are built backwards from their poles, so that their response has a closed form, and an oracle for the
// error of a reduced one. The oracle shares no code with the product's check.
import { EigenvalueDecomposition, Matrix, solve } from "ml-matrix";
import { Random } from "../../src/core/base/random.ts";
import { fromDense, product, SparseBuilder, toDense, transpose, type Sparse } from "../../src/core/sparse/matrix.ts";

type Pair = [re: number, im: number];
type Matrices = Record<string, Sparse>;

export interface Hidden {
  readonly kind: string;
  readonly matrices: Matrices;
  readonly band: [number, number];
  readonly reduce: Record<string, string | number | undefined>;
  /** In rad/s. */
  readonly poles: Pair[];
  /** G(i ω), row by row. */
  at(omega: number): Pair[];
}

const KINDS = ["first order", "index 1", "index 2", "index 3", "structure", "unsymmetric", "gyroscopic", "constrained"];

/** In place, by Gauss with row pivoting. The rows are [Z | B], and end as [I | Z⁻¹ B]. */
function eliminate(re: Float64Array[], im: Float64Array[]): void {
  const size = (i: number, k: number): number => Math.abs(re[i][k]) + Math.abs(im[i][k]);
  const n = re.length;
  const subtract = (i: number, k: number, from: number): void => {
    const [a, b, xr, xi, yr, yi] = [re[i][k], im[i][k], re[i], im[i], re[k], im[k]];
    for (let j = from; (a !== 0 || b !== 0) && j < xr.length; j++) {
      xr[j] -= a * yr[j] - b * yi[j];
      xi[j] -= a * yi[j] + b * yr[j];
    }
  };
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k; i < n; i++) if (size(i, k) > size(pivot, k)) pivot = i;
    [re[k], re[pivot], im[k], im[pivot]] = [re[pivot], re[k], im[pivot], im[k]];
    const square = re[k][k] ** 2 + im[k][k] ** 2;
    const [a, b] = [re[k][k] / square, -im[k][k] / square];
    for (let j = k; j < re[k].length; j++) {
      const x = re[k][j];
      re[k][j] = a * x - b * im[k][j];
      im[k][j] = a * im[k][j] + b * x;
    }
    for (let i = k + 1; i < n; i++) subtract(i, k, k + 1);
  }
  for (let k = n - 1; k > 0; k--) for (let i = 0; i < k; i++) subtract(i, k, n);
}

/** Unknowns that are coupled with no others: Σ sᵏ terms[k], with their rows of B and columns of C and Cv. */
interface Block {
  readonly terms: number[][][];
  readonly B: number[][];
  readonly C: number[][];
  readonly Cv?: number[][];
}

function addResponse(sum: Pair[], { terms: [K, D, M], B, C, Cv }: Block, omega: number): void {
  const [n, m] = [K.length, B[0].length];
  const [re, im] = [0, 1].map(() => K.map(() => new Float64Array(n + m)));
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) [re[i][j], im[i][j]] = [K[i][j] - (M ? omega * omega * M[i][j] : 0), omega * D[i][j]];
    re[i].set(B[i], n);
  }
  eliminate(re, im);
  sum.forEach((gain, at) => {
    const [i, j] = [Math.floor(at / m), n + (at % m)];
    for (let k = 0; k < n; k++) {
      const [a, b] = [C[i][k], Cv ? omega * Cv[i][k] : 0];
      gain[0] += a * re[k][j] - b * im[k][j];
      gain[1] += a * im[k][j] + b * re[k][j];
    }
  });
}

const rowsOf = (X: Sparse): number[][] => Matrix.from1DArray(X.rows, X.columns, toDense(X)).to2DArray();

function polesOfBlock([K, D, M]: number[][][]): Pair[] {
  const n = K.length;
  const A = M
    ? new Matrix(2 * n, 2 * n)
        .setSubMatrix(Matrix.eye(n), 0, n)
        .setSubMatrix(solve(M, K).neg(), n, 0)
        .setSubMatrix(solve(M, D).neg(), n, n)
    : solve(D, K).neg();
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(A);
  return realEigenvalues.map((re, k) => [re, imaginaryEigenvalues[k]]);
}

/** With up to `most` unknowns. Its modes' damping ratios go down to 1e-5, and so do their shares of the response. */
export function hiddenResonances(seed: number, most = 2000): Hidden {
  const random = new Random(1000 + seed);
  const between = (low: number, high: number): number => low * (high / low) ** random.uniform();
  const pick = <Item>(...items: Item[]): Item => items[Math.floor(random.uniform() * items.length)];
  const kind = KINDS[seed % KINDS.length];
  const second = KINDS.indexOf(kind) >= 4;
  const [m, p, n] = [pick(1, 1, 2), pick(1, 2, 3), seed % 25 < 2 ? most : Math.round(between(40, most))];
  const low = between(1e-3, 100);
  const high = low * between(3, 1000);
  const table = (rows: number, columns: number, size: number): number[][] =>
    Array.from({ length: rows }, () => Array.from({ length: columns }, () => size * (2 * random.uniform() - 1)));
  const driven = (terms: number[][][], size: number): Block => ({
    terms,
    B: table(terms[0].length, m, Math.sqrt(size)),
    C: table(p, terms[0].length, Math.sqrt(size)),
  });
  // prettier-ignore
  const mode = (w: number, zeta: number, share: number): Block => {
    if (!second) return driven([[[zeta * w, -w], [w, zeta * w]], [[1, 0], [0, 1]]], share * w);
    if (kind !== "gyroscopic") return driven([[[w * w]], [[2 * zeta * w]], [[1]]], share * w * w);
    const spin = w * between(0.01, 1);
    return driven([[[w * w, 0], [0, 1.2 * w * w]], [[2 * zeta * w, spin], [-spin, 2 * zeta * w]], [[1, 0], [0, 1]]], share * w * w);
  };

  const blocks = Array.from({ length: Math.round(between(2, kind === "gyroscopic" ? 8 : 16)) }, (_, k) => {
    const zeta = k === 0 ? 0.05 : pick(1e-5, between(1e-5, 0.1));
    // Its peak is this share over its damping, so a sharp one hardly shows beside it.
    return mode(2 * Math.PI * between(low / 1.5, high * 1.5), zeta, k === 0 ? 1 : zeta * between(0.01, 100));
  });
  const poles = blocks.flatMap(({ terms }) => polesOfBlock(terms));
  const unknowns = (): number => blocks.reduce((sum, { B }) => sum + B.length, 0);
  const [top, index] = [2 * Math.PI * high, Number(/index (.)/.exec(kind)?.[1] ?? 0)];
  for (let k = 0; k < 3 && index > 0; k++) {
    const chain = (offset: number, value: number): number[][] =>
      table(index, index, 0).map((row, i) => row.map((_, j) => (j === i + offset ? value : 0)));
    const block = driven([chain(0, 1), chain(1, 1 / top)], 0.3);
    // Only the first of the chain takes a load, so the response stays proper.
    blocks.push({ ...block, B: block.B.map((row, i) => row.map((value) => (i === 0 ? value : 0))) });
  }
  for (let k = 0; k < 3 && kind === "constrained"; k++) {
    // prettier-ignore
    const block = driven([[[top * top, top * top], [top * top, 0]], [[top, 0], [0, 0]], [[1, 0], [0, 0]]], top * top);
    blocks.push({ ...block, B: [block.B[0], block.B[1].map(() => 0)] });
  }
  for (let size = unknowns(); size < n - 1; size += blocks[blocks.length - 1].B.length) {
    const w = top * between(3, 300);
    blocks.push(
      !second && random.uniform() < 0.5 ? driven([[[w]], [[1]]], (0.3 * w) / n) : mode(w, between(1e-3, 0.3), 0.3 / n),
    );
  }

  const total = unknowns();
  const places = [...new Array(total).keys()].map((i) => ({ i, key: random.uniform() })).sort((a, b) => a.key - b.key);
  const terms = blocks[0].terms.map(() => new SparseBuilder(total, total));
  const [B, C] = [new SparseBuilder(total, m), new SparseBuilder(p, total)];
  let first = 0;
  for (const block of blocks) {
    const at = (k: number): number => places[first + k].i;
    block.terms.forEach((X, t) =>
      X.forEach((row, i) => row.forEach((value, j) => value && terms[t].add(at(i), at(j), value))),
    );
    block.B.forEach((row, i) => row.forEach((value, j) => B.add(at(i), j, value)));
    block.C.forEach((row, i) => row.forEach((value, j) => C.add(i, at(j), value)));
    first += block.B.length;
  }
  /** Couples neighbours, and gives the unknowns units of their own. */
  const mixing = (): Sparse => {
    const [X, spread] = [new SparseBuilder(total, total), pick(1, 30)];
    for (let i = 0; i < total; i++) {
      const unit = between(1 / spread, spread);
      X.add(i, i, unit);
      if (i > 0) X.add(i - 1, i, 0.5 * unit * (2 * random.uniform() - 1) * spread ** -2);
    }
    return X.build();
  };
  const T = mixing();
  const S = kind === "unsymmetric" || !second ? mixing() : transpose(T);
  const [K, D, M] = terms.map((X) => product(S, product(X.build(), T)));
  const ends = { B: product(S, B.build()), C: product(C.build(), T) };
  const method = pick(
    undefined,
    undefined,
    undefined,
    "modal",
    "krylov",
    index > 0 || kind === "constrained" ? "krylov" : "balanced",
  );
  return {
    kind,
    matrices: second ? { K, D, M, ...ends } : { A: { ...K, values: K.values.map((value) => -value) }, E: D, ...ends },
    band: [low, high],
    reduce: {
      method,
      ...pick<Record<string, number>>(
        { tolerance: 1e-2 },
        { tolerance: 1e-3 },
        { order: 2 * Math.round(between(1, 10)) },
      ),
    },
    poles,
    at(omega) {
      const sum = Array.from({ length: p * m }, (): Pair => [0, 0]);
      for (const block of blocks) addResponse(sum, block, omega);
      return sum;
    },
  };
}

/** The largest error of a written model in the band, relative to each response's peak. */
export function trueError({ band, poles, at }: Hidden, written: Matrices): number {
  const { M, K, D, E, A, B, C, Cv, F = fromDense(C.rows, B.columns, new Array(C.rows * B.columns).fill(0)) } = written;
  const terms = M ? [K, D, M].map(rowsOf) : [new Matrix(rowsOf(A)).neg().to2DArray(), rowsOf(E)];
  const block = { terms, B: rowsOf(B), C: rowsOf(C), Cv: Cv && rowsOf(Cv) };
  const [low, high] = band.map((hertz) => 2 * Math.PI * hertz);
  const omegas = Array.from({ length: 150 }, (_, k) => low * (high / low) ** (k / 149));
  for (const [re, im] of [...poles, ...polesOfBlock(terms)])
    for (let k = -7; k <= 7 && im > 0; k++) omegas.push(im + re * Math.sinh(k / 3.5));
  const peaks = new Array(B.columns * C.rows).fill(0);
  const measure = (omega: number): { omega: number; gaps: number[] } => {
    const reduced = [...toDense(M ? F : D)].map((value): Pair => [value, 0]);
    addResponse(reduced, block, omega);
    const gaps = at(omega).map(([re, im], k) => {
      peaks[k] = Math.max(peaks[k], Math.hypot(re, im));
      return Math.hypot(re - reduced[k][0], im - reduced[k][1]);
    });
    return { omega, gaps };
  };
  const found = omegas.filter((omega) => omega >= low && omega <= high * (1 + 1e-12)).map(measure);
  const errorOf = ({ gaps }: (typeof found)[0]): number => Math.max(...gaps.map((gap, k) => gap / peaks[k]));
  for (let pass = 0; pass < 6; pass++) {
    found.sort((a, b) => a.omega - b.omega);
    const worst = [...found.keys()].sort((a, b) => errorOf(found[b]) - errorOf(found[a])).slice(0, 4);
    found.push(
      ...worst.flatMap((k) =>
        [found[k - 1], found[k + 1]].flatMap((one) => (one ? measure((one.omega + found[k].omega) / 2) : [])),
      ),
    );
  }
  return Math.max(...found.map(errorOf));
}
