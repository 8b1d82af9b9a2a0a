import { createHash } from "node:crypto";
import { InputError, type Place } from "../../src/core/base/errors.ts";
import type { ModelInput, ModelOutput, ModelSignals, Parameter } from "../../src/core/contracts/signals.ts";
import { decodeNumbers } from "../../src/core/formats/matrices/arrays.ts";
import type { Channel } from "../../src/core/model/channel.ts";
import type { Stability } from "../../src/core/model/poles.ts";
import type { Delay } from "./delays.ts";

// The file: MAGIC, the format's version and the header's length (uint32), the header (JSON, padded to 8 bytes),
// the arrays in the header's order (float64), and the SHA-256 of all that. Numbers are little-endian.
const MAGIC = Buffer.from("ROMDB\r\n\x1a", "latin1");
/** Version 2 added discrete models, dead times on single paths, dead times and operating points that follow the parameters, angles, and rates of parameters. Version 3 added complex models. */
const FORMAT_VERSION = 3;
const HEADER_AT = 16;
const CHECKSUM_BYTES = 32;
export const MAX_DATABASE_BYTES = 500_000_000;

export interface StoredChannel extends Channel<Delay> {
  /** The states that stand for the delay in the Padé form. */
  readonly delayStates?: number;
}

/** How the database compares with the full model between its samples. */
export interface Accuracy {
  /** By output: the largest error in the band, relative to the response's peak. */
  readonly errors: readonly number[];
  readonly worstAt: readonly number[];
  readonly points: number;
  readonly frequencies: number;
  /** The worst at the samples and at those points. A complex model has none. */
  readonly stability?: Stability;
  readonly unstableAt?: readonly number[];
  /** The source gives no new points, so the errors are estimated from samples that were left out in turn. */
  readonly crossValidated?: true;
}

/** The two neighbouring samples whose subspaces differ most. */
export interface Jump {
  /** The build chose the order, found no gap between the modes, and kept its tolerance within the jump. */
  readonly harmless?: true;
  readonly degrees: number;
  readonly between: readonly [readonly number[], readonly number[]];
}

/** How the arrays give the model at a point within the ranges. */
export interface Interpolation {
  readonly parameters: readonly Parameter[];
  readonly interpolant: string;
  /** By parameter: the grid's values, or those that the `points` take. */
  readonly samples: number[][];
  /** The samples, where they are no grid. */
  readonly points?: readonly number[][];
  /** For an `affine` database: arithmetic in the parameters. The arrays hold a term for each, in place of samples. */
  readonly factors?: readonly string[];
  /** For `mixed`: each parameter's interpolant. */
  readonly axes?: readonly string[];
  /** For `rbf`. */
  readonly kernel?: string;
  /** For `kriging`, by parameter. */
  readonly theta?: readonly number[];
  /** For `sparse`. */
  readonly sparse?: { readonly level: number; readonly nodes: "uniform" | "chebyshev" };
  readonly manifold: string;
  /**
   * The matrices that are on the manifold, each with its rank r. Such a matrix is NAME.left · f(Γ) · NAME.right, and
   * its array holds the r × r matrices Γ.
   */
  readonly ranks?: Readonly<Record<string, number>>;
  /**
   * Of a complex model: the manifold of each array in `ranks`. "Re K" and "Im K" are the Hermitian H₁ and H₂ in
   * K = H₁ + i H₂, as `inPairs` holds them. They add to what the arrays K and iK have.
   */
  readonly manifolds?: Readonly<Record<string, string>>;
}

export interface DatabaseHeader extends ModelSignals, Interpolation {
  readonly inputs: readonly (ModelInput & StoredChannel)[];
  readonly outputs: readonly (ModelOutput & StoredChannel)[];
  readonly form: "first-order" | "second-order";
  /** The states of a first-order model, or the coordinates of a second-order one. */
  readonly order: number;
  /** How many of the coordinates, the first ones, have their velocity prescribed. */
  readonly prescribed: number;
  /** Of a discrete model, whose matrices are then in delta form. */
  readonly sampleTime?: number;
  /** The operating point moves. The array `point` then has its coordinates, inputs and outputs: see `OperatingPoint`. */
  readonly moving?: true;
  /** Of a complex model. The imaginary part of K is the array iK, and so on. See `ComplexParts` for `hertz`. */
  readonly complex?: { readonly hertz?: readonly number[] };
  /** Sub-databases that tile the ranges. The arrays of the first are named 0/M, 0/K and so on. */
  readonly regions?: readonly Interpolation[];
  readonly made: {
    /** "none" for a model that is kept whole. */
    readonly method: string;
    readonly fullOrder: number;
    readonly band: readonly [number, number];
    readonly staticCorrection: boolean;
    /** Between any sample's subspace and the reference. */
    readonly largestAngleDegrees: number;
    readonly jump?: Jump;
    readonly alignment?: string;
    /** The method that guarantees stability between the samples. */
    readonly guarantee?: string;
    /** What the model file asked for. */
    readonly tolerance?: number;
    readonly norm?: "hinf" | "h2" | "output";
    /** A hash of the full model, by which `verify` knows it. */
    readonly source?: string;
    readonly accuracy?: Accuracy;
  };
}

export interface Database {
  readonly header: DatabaseHeader;
  /** By matrix: its row-major entries at each sample, with the last parameter running fastest. Zero if left out. */
  readonly arrays: Readonly<Record<string, Float64Array>>;
}

/** The rows and columns of each of the reduced model's matrices. */
export function matrixShapes({
  form,
  order: n,
  inputs,
  outputs,
  moving,
  complex,
}: DatabaseHeader): Record<string, [number, number]> {
  const [m, p] = [inputs.length, outputs.length];
  const [wide, tall] = [m, p].map((count) => count * (complex?.hertz?.length ?? 1));
  const shapes: Record<string, [number, number]> =
    form === "first-order"
      ? { E: [n, n], A: [n, n], B: [n, wide], C: [tall, n], D: [tall, m] }
      : { M: [n, n], D: [n, n], K: [n, n], B: [n, wide], C: [tall, n], Cv: [tall, n], Ca: [tall, n], F: [tall, m] };
  if (moving) shapes.point = [n + m + p, 1];
  if (complex) for (const name of Object.keys(shapes)) shapes[`i${name}`] = shapes[name];
  return shapes;
}

export function sampleCount({ samples, points }: Interpolation): number {
  return points?.length ?? samples.reduce((count, values) => count * values.length, 1);
}

/** How many versions of each matrix the arrays hold. */
export function storedCount(header: Interpolation): number {
  return header.factors?.length ?? sampleCount(header);
}

/** What a header says of the model itself, however it is sampled and interpolated. */
export function modelPartOf(header: DatabaseHeader): Omit<DatabaseHeader, keyof Interpolation | "regions"> {
  const { name, inputs, outputs, form, order, prescribed, sampleTime, moving, complex, made } = header;
  return { name, inputs, outputs, form, order, prescribed, sampleTime, moving, complex, made };
}

/** Each region as a database of its own; or the whole, if it has none. */
export function piecesOf(database: Database): Database[] {
  const pieces = database.header.regions?.map((region, k) => {
    const own = Object.entries(database.arrays).filter(([key]) => key.startsWith(`${k}/`));
    return {
      header: { ...modelPartOf(database.header), ...region },
      arrays: Object.fromEntries(own.map(([key, array]) => [key.slice(key.indexOf("/") + 1), array])),
    };
  });
  return pieces ?? [database];
}

export function withMade({ header, arrays }: Database, made: Partial<DatabaseHeader["made"]>): Database {
  return { header: { ...header, made: { ...header.made, ...made } }, arrays };
}

function describesItsArrays({ header, arrays }: Database): boolean {
  const shapes = matrixShapes(header);
  const lengthOf = (key: string): number => {
    const [name, side] = key.split(".");
    const rank = header.ranks?.[name];
    if (side) return (rank ?? NaN) * header.order * (header.complex ? 2 : 1);
    return storedCount(header) * (rank === undefined ? shapes[name][0] * shapes[name][1] : rank * rank);
  };
  return (
    Object.entries(arrays).every(([key, { length }]) => length === lengthOf(key)) &&
    Object.keys(header.ranks ?? {}).every(
      (name) => arrays[name] && arrays[`${name}.left`] && arrays[`${name}.right`],
    ) &&
    (header.complex ?? arrays.E ?? arrays.M ?? arrays.D) !== undefined
  );
}

export function looksLikeDatabase(bytes: Uint8Array): boolean {
  return MAGIC.subarray(0, 6).equals(bytes.subarray(0, 6));
}

function checksum(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}

/** The oldest that holds this database, so that older releases read all that they can read rightly. */
function versionFor({ parameters, inputs, outputs, sampleTime, moving, complex }: DatabaseHeader): number {
  if (complex) return 3;
  const plain = [...inputs, ...outputs].every(({ delay, pathDelays }) => typeof delay !== "string" && !pathDelays);
  const nonlinear = moving || outputs.some(({ wraps }) => wraps) || parameters.some(({ rateOf }) => rateOf);
  return plain && sampleTime === undefined && !nonlinear ? 1 : 2;
}

export function encodeDatabase({ header, arrays }: Database): Uint8Array {
  const list = Object.entries(arrays).map(([name, { length }]) => ({ name, length }));
  const json = Buffer.from(JSON.stringify({ ...header, arrays: list }));
  const dataAt = HEADER_AT + Math.ceil(json.length / 8) * 8;
  const bytes = Buffer.alloc(
    list.reduce((size, { length }) => size + 8 * length, dataAt + CHECKSUM_BYTES),
    " ",
  );
  bytes.set(MAGIC);
  bytes.writeUInt32LE(versionFor(header), 8);
  bytes.writeUInt32LE(dataAt - HEADER_AT, 12);
  bytes.set(json, HEADER_AT);
  let at = dataAt;
  for (const array of Object.values(arrays)) for (const value of array) at = bytes.writeDoubleLE(value, at);
  bytes.set(checksum(bytes.subarray(0, at)), at);
  return bytes;
}

/** @throws InputError if the bytes are not a whole database of a format that is known */
export function decodeDatabase(data: Uint8Array, file = "the database"): Database {
  const place: Place = { file };
  const damaged = (cause: string): InputError =>
    new InputError(`This database is damaged: ${cause}. Copy it again, or rebuild it with "romloop build".`, place);
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (!looksLikeDatabase(bytes)) {
    throw new InputError('This is not a database, or its start is damaged. Make one with "romloop build".', place);
  }
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < HEADER_AT) throw damaged("it is cut short");
  if (!checksum(bytes.subarray(0, end)).equals(bytes.subarray(end))) throw damaged("its checksum does not match");
  const version = bytes.readUInt32LE(8);
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `The database has format ${version}, and this romloop reads up to ${FORMAT_VERSION}. Upgrade romloop.`,
      place,
    );
  }
  try {
    let at = HEADER_AT + bytes.readUInt32LE(12);
    const { arrays: list, ...header } = JSON.parse(bytes.toString("utf8", HEADER_AT, at)) as DatabaseHeader & {
      arrays: { name: string; length: number }[];
    };
    const arrays: Record<string, Float64Array> = {};
    for (const { name, length } of list) {
      if (!(at + 8 * length <= end)) throw new RangeError(name);
      arrays[name] = decodeNumbers(bytes.subarray(at, (at += 8 * length)), "f8", true);
    }
    if (at !== end || !piecesOf({ header, arrays }).every(describesItsArrays)) throw new RangeError("arrays");
    return { header, arrays };
  } catch {
    throw damaged("its header does not describe its arrays");
  }
}
