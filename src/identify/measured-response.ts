import type { FullModel } from "../core/model/full-model.ts";
import { frequencyResponse } from "../core/model/response.ts";
import type { Chart, Measurement } from "./measurement.ts";

/** Errors count relative to the response, down to this share of its peak: below it a measurement is mostly noise. */
const NOISE_FLOOR = 1e-3;
/** With fewer readings, a path's own noise cannot be told: a fit would pass through one path, and ignore the others. */
const OWN_NOISE_READINGS = 12;
/** Among such paths the floor is this share of the median. One reading in a deep null would else wall a search in. */
const PATTERN_FLOOR = 0.3;

/** From one input to one output. NaN where there is no reading. */
export interface MeasuredPath {
  readonly name: string;
  readonly unit: string;
  readonly output: number;
  readonly input: number;
  readonly magnitude: Float64Array;
  /** In radians, if it was measured. */
  readonly phase?: Float64Array;
}

export interface MeasuredResponse {
  readonly hertz: Float64Array;
  readonly paths: readonly MeasuredPath[];
}

export function responseMeasurement(data: MeasuredResponse): Measurement {
  const { hertz, paths } = data;
  const readings = paths.map(({ magnitude }) => magnitude.filter((size) => !Number.isNaN(size)).sort());
  if (paths.length === 1 || readings.every(({ length }) => length >= OWN_NOISE_READINGS))
    return byPaths(
      data,
      readings.map((sizes) => NOISE_FLOOR * sizes[sizes.length - 1]),
    );
  const floors = new Map<string, number>();
  for (const unit of new Set(paths.map(({ unit }) => unit))) {
    const sizes = Float64Array.from(readings.flatMap((own, i) => (paths[i].unit === unit ? [...own] : []))).sort();
    floors.set(unit, PATTERN_FLOOR * sizes[sizes.length >> 1]);
  }
  const each = byPaths(
    data,
    paths.map(({ unit }) => floors.get(unit) as number),
  );
  return {
    curves: [{ name: `all ${paths.length} responses`, unit: "", size: 1 }],
    compare(model) {
      const misfits = each.compare(model);
      // Neighbouring outputs stay neighbours, so that an error which they share counts once in the uncertainty.
      const residuals: number[] = [];
      for (let k = 0; k < 2 * hertz.length; k++)
        for (const misfit of misfits) if (k < misfit.residuals.length) residuals.push(misfit.residuals[k]);
      return [{ residuals: Float64Array.from(residuals), offset: 0 }];
    },
    charts: (model) => (paths.length > hertz.length ? overOutputs(data, model) : each.charts(model)),
  };
}

/** A chart for each frequency, such as a far field's pattern. */
function overOutputs({ hertz, paths }: MeasuredResponse, model: FullModel): Chart[] {
  const { re, im, p, m } = frequencyResponse(model, [...hertz]);
  return Array.from(hertz, (frequency, k) => ({
    title: `${frequency} Hz, magnitude (dB)`,
    xLabel: `responses, from ${paths[0].name} to ${paths[paths.length - 1].name}`,
    logarithmic: false,
    x: Float64Array.from(paths, (_, path) => path + 1),
    measured: Float64Array.from(paths, ({ magnitude }) => decibels(magnitude[k])),
    modelled: Float64Array.from(paths, ({ output, input }) => {
      const at = (k * p + output) * m + input;
      return decibels(Math.hypot(re[at], im[at]));
    }),
  }));
}

function decibels(size: number): number {
  return 20 * Math.log10(size);
}

/** @param floors - by path: the size down to which errors count relative to the response */
function byPaths({ hertz, paths }: MeasuredResponse, floors: readonly number[]): Measurement {
  const counted = paths.map(({ magnitude, phase }) =>
    [...hertz.keys()]
      .filter((k) => !Number.isNaN(magnitude[k] + (phase?.[k] ?? 0)))
      .sort((a, b) => hertz[a] - hertz[b]),
  );
  /** By path and counted row: the model's magnitude, and how far its phase is ahead of the measured one. */
  const modelled = (model: FullModel): [number, number][][] => {
    const { re, im, p, m } = frequencyResponse(model, [...hertz]);
    return paths.map(({ output, input, phase }, i) =>
      counted[i].map((k) => {
        const at = (k * p + output) * m + input;
        return [Math.hypot(re[at], im[at]), phase ? Math.atan2(im[at], re[at]) - phase[k] : 0];
      }),
    );
  };
  return {
    curves: paths.map(({ name }) => ({ name, unit: "", size: 1 })),
    compare: (model) =>
      modelled(model).map((values, i) => {
        const { magnitude, phase } = paths[i];
        const residuals = new Float64Array((phase ? 2 : 1) * values.length);
        values.forEach(([size, ahead], k) => {
          const truth = magnitude[counted[i][k]];
          // The geometric mean punishes a model that is too small as much as one that is too large.
          const scale = Math.sqrt(truth * size + floors[i] ** 2);
          residuals[k] = (truth - size * Math.cos(ahead)) / scale;
          if (phase) residuals[values.length + k] = (-size * Math.sin(ahead)) / scale;
        });
        return { residuals, offset: 0 };
      }),
    charts: (model) =>
      modelled(model).flatMap((values, i) => {
        const { name, magnitude, phase } = paths[i];
        const pick = (list: Float64Array): Float64Array => Float64Array.from(counted[i], (k) => list[k]);
        const axis = { xLabel: "frequency (Hz)", logarithmic: true, x: pick(hertz) };
        const gain = {
          ...axis,
          title: `${name}, magnitude (dB)`,
          measured: pick(magnitude).map(decibels),
          modelled: Float64Array.from(values, ([size]) => decibels(size)),
        };
        if (!phase) return [gain];
        const degrees = (angle: number): number => (180 / Math.PI) * Math.atan2(Math.sin(angle), Math.cos(angle));
        const measured = pick(phase).map(degrees);
        return [
          gain,
          {
            ...axis,
            title: `${name}, phase (°)`,
            measured,
            modelled: measured.map((angle, k) => angle + degrees(values[k][1])),
          },
        ];
      }),
  };
}
