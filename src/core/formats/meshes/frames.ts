// The little geometry that a mesh's local coordinate systems need.
export type Vector = readonly number[];

export interface Frame {
  readonly origin: Vector;
  readonly axes: readonly Vector[];
}

export const GLOBAL: Frame = {
  origin: [0, 0, 0],
  axes: [0, 1, 2].map((axis) => [0, 1, 2].map((k) => Number(k === axis))),
};
export const DEGREE = Math.PI / 180;

export const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const difference = (a: Vector, b: Vector): Vector => a.map((value, k) => value - b[k]);
export const unit = (a: Vector): Vector => a.map((value) => value / Math.hypot(...a));

export function cross(a: Vector, b: Vector): Vector {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

/** The vector that has these components along the axes. */
export function along(axes: readonly Vector[], components: Vector): Vector {
  return [0, 1, 2].map((k) => axes.reduce((sum, axis, i) => sum + components[i] * axis[k], 0));
}

export function placed({ origin, axes }: Frame, local: Vector): Vector {
  return along(axes, local).map((value, k) => value + origin[k]);
}

/** Right-handed axes: the first towards `onAxis`, and the second in the plane of `inPlane`. Undefined if the three are in line. */
export function axesThrough(origin: Vector, onAxis: Vector, inPlane: Vector): Vector[] | undefined {
  const first = unit(difference(onAxis, origin));
  const third = unit(cross(first, difference(inPlane, origin)));
  return third.every(Number.isFinite) ? [first, cross(third, first), third] : undefined;
}

/** Turns a point about the line from a to b, by Rodrigues' formula. */
export function turned(point: Vector, a: Vector, b: Vector, degrees: number): Vector {
  const [axis, arm] = [unit(difference(b, a)), difference(point, a)];
  const [cosine, sine] = [Math.cos(degrees * DEGREE), Math.sin(degrees * DEGREE)];
  return placed({ origin: a, axes: [arm, cross(axis, arm), axis] }, [cosine, sine, (1 - cosine) * dot(axis, arm)]);
}
