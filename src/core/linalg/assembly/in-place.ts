// AssemblyScript: the SIMD twins of ../kernels.ts, ../lu.ts and ../cholesky.ts, which describe each function.
// Matrices are row-major, and are given by their position in numbers. scripts/build.js compiles this to dist/in-place.wasm.

function bytes(count: i32): usize {
  return (<usize>count) << 3;
}

function addScaled(sum: v128, factor: v128, at: usize): v128 {
  return f64x2.add(sum, f64x2.mul(factor, v128.load(at)));
}

function total(sums: v128): f64 {
  return f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1);
}

/** Works on tiles of 4 × 4, so it needs four columns. The last tile overlaps the one before, or repeats a last row. */
export function product(out: i32, A: i32, B: i32, rows: i32, inner: i32, columns: i32, aRow: i32, aInner: i32): void {
  tiles(out, A, B, rows, inner, columns, aRow, aInner, false);
}

/** With `lower`, the tiles above the diagonal are left out. */
// prettier-ignore
function tiles(out: i32, A: i32, B: i32, rows: i32, inner: i32, columns: i32, aRow: i32, aInner: i32, lower: bool): void {
  const width = bytes(columns);
  const last = rows - 1;
  const down1 = bytes(min(1, last) * aRow);
  const down2 = bytes(min(2, last) * aRow);
  const down3 = bytes(min(3, last) * aRow);
  const along = bytes(aInner);
  for (let i = 0; i < rows; i += 4) {
    const top = max(min(i, rows - 4), 0);
    for (let j = 0, right = lower ? i + 1 : columns; j < right; j += 4) {
      const left = min(j, columns - 4);
      let s0 = f64x2.splat(0);
      let t0 = s0,
        s1 = s0,
        t1 = s0,
        s2 = s0,
        t2 = s0,
        s3 = s0,
        t3 = s0;
      let a = bytes(A + top * aRow);
      let b = bytes(B + left);
      for (const end = b + bytes(inner * columns); b < end; a += along, b += width) {
        const low = v128.load(b);
        const high = v128.load(b, 16);
        let x = v128.load64_splat(a);
        s0 = f64x2.add(s0, f64x2.mul(x, low));
        t0 = f64x2.add(t0, f64x2.mul(x, high));
        x = v128.load64_splat(a + down1);
        s1 = f64x2.add(s1, f64x2.mul(x, low));
        t1 = f64x2.add(t1, f64x2.mul(x, high));
        x = v128.load64_splat(a + down2);
        s2 = f64x2.add(s2, f64x2.mul(x, low));
        t2 = f64x2.add(t2, f64x2.mul(x, high));
        x = v128.load64_splat(a + down3);
        s3 = f64x2.add(s3, f64x2.mul(x, low));
        t3 = f64x2.add(t3, f64x2.mul(x, high));
      }
      const tile = bytes(out + top * columns + left);
      storeFour(tile, s0, t0);
      if (rows > 1) storeFour(tile + width, s1, t1);
      if (rows > 2) storeFour(tile + 2 * width, s2, t2);
      if (rows > 3) storeFour(tile + 3 * width, s3, t3);
    }
  }
}

function storeFour(at: usize, low: v128, high: v128): void {
  v128.store(at, low);
  v128.store(at, high, 16);
}

/** In blocks of 2 × 2. At an odd edge the last block overlaps the one before. */
export function transpose(out: i32, A: i32, rows: i32, columns: i32): void {
  if (min(rows, columns) < 2) return memory.copy(bytes(out), bytes(A), bytes(rows * columns));
  for (let i = 0; i < rows; i += 2) {
    const top = min(i, rows - 2);
    for (let j = 0; j < columns; j += 2) {
      const left = min(j, columns - 2);
      const from = bytes(A + top * columns + left);
      const to = bytes(out + left * rows + top);
      const upper = v128.load(from);
      const lower = v128.load(from + bytes(columns));
      v128.store(to, v128.shuffle<f64>(upper, lower, 0, 2));
      v128.store(to + bytes(rows), v128.shuffle<f64>(upper, lower, 1, 3));
    }
  }
}

/** The sum of `count` products of neighbouring numbers. */
function dot(a: usize, b: usize, count: i32): f64 {
  let low = f64x2.splat(0);
  let high = low;
  for (const end = a + bytes(count & ~3); a < end; a += 32, b += 32) {
    low = addScaled(low, v128.load(a), b);
    high = addScaled(high, v128.load(a, 16), b + 16);
  }
  if (count & 2) low = addScaled(low, v128.load(a), b);
  const sum = total(f64x2.add(low, high));
  return count & 1 ? sum + load<f64>(a + bytes(count & 2)) * load<f64>(b + bytes(count & 2)) : sum;
}

export function multiplyVector(y: i32, A: i32, x: i32, rows: i32, columns: i32): void {
  products(y, A, columns, x, rows, columns);
}

/** y = A x, where A's rows are `stride` apart. */
function products(y: i32, A: i32, stride: i32, x: i32, rows: i32, columns: i32): void {
  const width = bytes(stride);
  let i = 0;
  for (; i + 4 <= rows; i += 4) {
    let s0 = f64x2.splat(0);
    let s1 = s0,
      s2 = s0,
      s3 = s0;
    let a = bytes(A + i * stride);
    let b = a + 2 * width;
    let at = bytes(x);
    for (const end = at + bytes(columns & ~1); at < end; at += 16, a += 16, b += 16) {
      const pair = v128.load(at);
      s0 = addScaled(s0, pair, a);
      s1 = addScaled(s1, pair, a + width);
      s2 = addScaled(s2, pair, b);
      s3 = addScaled(s3, pair, b + width);
    }
    if (columns & 1) {
      const single = v128.load64_zero(at);
      s0 = f64x2.add(s0, f64x2.mul(single, v128.load64_zero(a)));
      s1 = f64x2.add(s1, f64x2.mul(single, v128.load64_zero(a + width)));
      s2 = f64x2.add(s2, f64x2.mul(single, v128.load64_zero(b)));
      s3 = f64x2.add(s3, f64x2.mul(single, v128.load64_zero(b + width)));
    }
    storeFour(bytes(y + i), f64x2(total(s0), total(s1)), f64x2(total(s2), total(s3)));
  }
  for (; i < rows; i++) store<f64>(bytes(y + i), dot(bytes(A + i * stride), bytes(x), columns));
}

/** y −= factor · x, over `count` neighbouring numbers. */
function subtractScaled(y: usize, factor: f64, x: usize, count: i32): void {
  const factors = f64x2.splat(-factor);
  for (const end = x + bytes(count & ~1); x < end; x += 16, y += 16) v128.store(y, addScaled(v128.load(y), factors, x));
  if (count & 1) store<f64>(y, load<f64>(y) - factor * load<f64>(x));
}

export function subtractGram(A: i32, R: i32, rows: i32, n: i32): void {
  for (let row = R; row < R + rows * n; row += n) {
    for (let i = 0, a = bytes(A); i < n; i++) {
      subtractScaled(a, load<f64>(bytes(row + i)), bytes(row), n);
      a += bytes(n);
    }
  }
}

/** `work` has room for 3 × n × size. */
export function spreadCovariance(P: i32, F: i32, N: i32, n: i32, size: i32, work: i32): void {
  const turned = work + n * size;
  const block = turned + n * size;
  transpose(turned, F, n, size);
  // P Fᵀ, and F times that.
  tiles(work, P, turned, size, size, n, size, 1, false);
  tiles(block, F, work, n, size, n, size, 1, true);
  for (let i = 0; i < size; i++) {
    let along = bytes(P + i * size);
    let down = bytes(P + i);
    let from = bytes((i < n ? block : work) + i * n);
    let noise = bytes(N + i * n);
    for (const end = from + bytes(min(i + 1, n)); from < end; from += 8, noise += 8, along += 8, down += bytes(size)) {
      const value = i < n ? load<f64>(from) + load<f64>(noise) : load<f64>(from);
      store<f64>(along, value);
      store<f64>(down, value);
    }
  }
}

/** Column by column, so that the sums of one column do not wait for each other. `work` has room for n. */
export function factorCholesky(A: i32, work: i32, n: i32): bool {
  for (let j = 0; j < n; j++) {
    const own = bytes(A + j * n);
    const square = load<f64>(own + bytes(j)) - dot(own, own, j);
    if (!(square > 0 && square < Infinity)) return false;
    const root = sqrt(square);
    const inverse = 1 / root;
    store<f64>(own + bytes(j), root);
    products(work, A + (j + 1) * n, n, A + j * n, n - j - 1, j);
    for (let sum = bytes(work), at = own + bytes(n + j); at < bytes(A + n * n); sum += 8, at += bytes(n))
      store<f64>(at, (load<f64>(at) - load<f64>(sum)) * inverse);
  }
  return true;
}

/** Row i of X becomes scale · (itself − Σ T[i, k] · row k), for k in [from, to). */
function eliminate(T: i32, X: i32, n: i32, columns: i32, i: i32, from: i32, to: i32, scale: f64): void {
  const width = bytes(columns);
  const first = bytes(T + i * n + from);
  const end = bytes(T + i * n + to);
  const factor = f64x2.splat(scale);
  let own = bytes(X + i * columns);
  let top = bytes(X + from * columns);
  let left = columns;
  // Eight sums keep the adders busy, where four would wait for each other.
  for (; left >= 16; left -= 16, own += 128, top += 128) {
    let s0 = f64x2.splat(0);
    let s1 = s0,
      s2 = s0,
      s3 = s0,
      s4 = s0,
      s5 = s0,
      s6 = s0,
      s7 = s0;
    for (let t = first, x = top; t < end; t += 8, x += width) {
      const weight = v128.load64_splat(t);
      s0 = f64x2.add(s0, f64x2.mul(weight, v128.load(x)));
      s1 = f64x2.add(s1, f64x2.mul(weight, v128.load(x, 16)));
      s2 = f64x2.add(s2, f64x2.mul(weight, v128.load(x, 32)));
      s3 = f64x2.add(s3, f64x2.mul(weight, v128.load(x, 48)));
      s4 = f64x2.add(s4, f64x2.mul(weight, v128.load(x, 64)));
      s5 = f64x2.add(s5, f64x2.mul(weight, v128.load(x, 80)));
      s6 = f64x2.add(s6, f64x2.mul(weight, v128.load(x, 96)));
      s7 = f64x2.add(s7, f64x2.mul(weight, v128.load(x, 112)));
    }
    settleFour(own, s0, s1, s2, s3, factor);
    settleFour(own + 64, s4, s5, s6, s7, factor);
  }
  for (; left >= 8; left -= 8, own += 64, top += 64) {
    let s0 = f64x2.splat(0);
    let s1 = s0,
      s2 = s0,
      s3 = s0;
    for (let t = first, x = top; t < end; t += 8, x += width) {
      const weight = v128.load64_splat(t);
      s0 = addScaled(s0, weight, x);
      s1 = addScaled(s1, weight, x + 16);
      s2 = addScaled(s2, weight, x + 32);
      s3 = addScaled(s3, weight, x + 48);
    }
    settleFour(own, s0, s1, s2, s3, factor);
  }
  for (; left >= 2; left -= 2, own += 16, top += 16) {
    let sums = f64x2.splat(0);
    for (let t = first, x = top; t < end; t += 8, x += width) sums = addScaled(sums, v128.load64_splat(t), x);
    settle(own, sums, factor);
  }
  if (left === 0) return;
  let sum: f64 = 0;
  for (let t = first, x = top; t < end; t += 8, x += width) sum += load<f64>(t) * load<f64>(x);
  store<f64>(own, (load<f64>(own) - sum) * scale);
}

function settle(at: usize, sums: v128, scale: v128): void {
  v128.store(at, f64x2.mul(f64x2.sub(v128.load(at), sums), scale));
}

function settleFour(at: usize, s0: v128, s1: v128, s2: v128, s3: v128, scale: v128): void {
  settle(at, s0, scale);
  settle(at + 16, s1, scale);
  settle(at + 32, s2, scale);
  settle(at + 48, s3, scale);
}

/** The pivots are left as numbers like any other. */
export function factorLu(A: i32, pivots: i32, n: i32): bool {
  const width = bytes(n);
  for (let k = 0; k < n; k++) {
    const diagonal = bytes(A + k * n + k);
    let best = k;
    let pivot = load<f64>(diagonal);
    for (let i = k + 1, at = diagonal + width; i < n; i++, at += width) {
      if (!(abs(load<f64>(at)) > abs(pivot))) continue;
      best = i;
      pivot = load<f64>(at);
    }
    store<f64>(bytes(pivots + k), best);
    for (let j = 0; j < n && best !== k; j++) {
      const kept = load<f64>(bytes(A + k * n + j));
      store<f64>(bytes(A + k * n + j), load<f64>(bytes(A + best * n + j)));
      store<f64>(bytes(A + best * n + j), kept);
    }
    if (pivot === 0 || !isFinite(pivot)) return false;
    for (let i = k + 1, at = diagonal + width; i < n; i++, at += width) {
      const factor = load<f64>(at) / pivot;
      store<f64>(at, factor);
      if (factor !== 0) subtractScaled(at + 8, factor, diagonal + 8, n - k - 1);
    }
  }
  return true;
}

/** X, n × columns, has had its rows swapped already. */
export function solveLu(X: i32, LU: i32, n: i32, columns: i32): void {
  for (let i = 1; i < n; i++) eliminate(LU, X, n, columns, i, 0, i, 1);
  for (let i = n - 1; i >= 0; i--) eliminate(LU, X, n, columns, i, i + 1, n, 1 / load<f64>(bytes(LU + i * n + i)));
}

/** X is count × n, and `work` has room for as much. */
export function solveLowerRows(X: i32, L: i32, work: i32, n: i32, count: i32): void {
  transpose(work, X, count, n);
  for (let i = 0; i < n; i++) eliminate(L, work, n, count, i, 0, i, 1 / load<f64>(bytes(L + i * n + i)));
  transpose(X, work, n, count);
}
