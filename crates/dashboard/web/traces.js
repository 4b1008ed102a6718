// One quantity on a slice: a map over two inputs, or a curve over one.

import { number } from "./format.js";
import { LIKELY } from "./overlays.js";
import { colour, hovered, position } from "./plot.js";

/** Each is monotonic in lightness. */
const SCALES = {
  mean: "Viridis",
  sd: "Cividis",
  cost: [
    [0, "#f3f1d8"],
    [0.5, "#5aa38f"],
    [1, "#12324f"],
  ],
  criterion: [
    [0, "#1b1035"],
    [0.35, "#6a2c80"],
    [0.7, "#dc6a6a"],
    [1, "#fde9b8"],
  ],
};

/**
 * Labels a colour bar of decimal logarithms with the values themselves.
 * @param {number[]} logarithms
 */
function logTicks(logarithms) {
  const [low, high] = [Math.min(...logarithms), Math.max(...logarithms)];
  const even = [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => 10 ** (low + share * (high - low)));
  const digits = Math.min(9, Math.max(1, Math.ceil(1 - Math.log10((high - low) / 2))));
  const values = even.map((value) => Number(value.toPrecision(digits || 1)));
  return {
    tickvals: values.map(Math.log10),
    ticktext: values.map((value) => number(value, digits)),
  };
}

/**
 * @param {Input[]} along
 * @param {Slice} slice
 * @param {keyof SCALES} part
 * @param {Variable} shown What the colours stand for.
 */
export function mapTraces(along, slice, part, shown) {
  const { log } = shown;
  const [x, y] = slice.axes.map((values, index) =>
    values.map((value) => position(along[index], value)),
  );
  const values = y.map((_, row) => (slice[part] ?? []).slice(row * x.length, (row + 1) * x.length));
  const z = log ? values.map((row) => row.map((value) => value && Math.log10(value))) : values;
  const smooth = along.every((input) => !input.categorical && input.stops.length > 8);
  const isFlat = new Set(z.flat()).size === 1;
  const kind =
    smooth && !isFlat
      ? {
          type: "contour",
          contours: { coloring: "heatmap", showlines: part === "mean" },
          line: { color: "rgba(0, 0, 0, 0.25)", width: 0.5 },
        }
      : { type: "heatmap" };
  const colorbar = {
    thickness: 10,
    outlinewidth: 0,
    exponentformat: "power",
    xpad: 4,
    ...(log && logTicks(z.flat().filter((value) => value !== null))),
  };
  // The uncertainty is greatest where runs fail, and would leave no colours for the rest.
  const usable = z
    .flat()
    .flatMap((value, index) =>
      value === null || (slice.failure?.[index] ?? 0) > LIKELY ? [] : [value],
    );
  const limits = {
    sd: usable.length > 1 && { zmin: Math.min(...usable), zmax: Math.max(...usable) },
    // From zero, so that costs that are nearly the same look it.
    cost: { zmin: 0, zmax: Math.max(...z.flat().map(Number)) },
    mean: null,
    criterion: null,
  }[part];
  const text = values.map((row) => row.map((value) => number(value, 4)));
  return [
    {
      ...kind,
      ...limits,
      x,
      y,
      z,
      text,
      colorscale: SCALES[part],
      colorbar,
      connectgaps: false,
      hoverongaps: false,
      hovertemplate: `${hovered("text", shown)} at ${hovered("x", along[0])}, ${hovered("y", along[1])}<extra></extra>`,
    },
  ];
}

/**
 * Where each feasible stretch of a curve starts and ends. A filled band would bridge the gaps.
 * @param {Masked} values
 */
function stretches(values) {
  const starts = [...values.keys()].filter(
    (at) => values[at] !== null && (values[at - 1] ?? null) === null,
  );
  return starts.map((from) => [from, [...values, null].indexOf(null, from)]);
}

/**
 * @param {Input} input
 * @param {Slice} slice
 * @param {keyof SCALES} part
 * @param {Variable} shown
 */
export function curveTraces(input, slice, part, shown) {
  const x = slice.axes[0].map((value) => position(input, value));
  const curve = {
    x,
    y: slice[part],
    showlegend: false,
    hovertemplate: `${hovered("y", shown)} at ${hovered("x", input)}<extra></extra>`,
    line: { color: colour("accent"), width: 2 },
  };
  if (input.categorical) {
    const gaps = (/** @type {Masked} */ bound) =>
      bound.map((end, index) => Math.abs(Number(end) - Number(slice.mean[index])));
    const interval = {
      array: gaps(slice.q95),
      arrayminus: gaps(slice.q05),
      visible: part === "mean",
    };
    return [
      {
        ...curve,
        mode: "markers",
        marker: { color: colour("accent"), size: 12, symbol: "square" },
        error_y: interval,
      },
    ];
  }
  const bound = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const band = stretches(slice.mean).flatMap(([from, to]) => {
    const stretch = { ...bound, x: x.slice(from, to) };
    return [
      { ...stretch, y: slice.q05.slice(from, to) },
      { ...stretch, y: slice.q95.slice(from, to), fill: "tonexty", fillcolor: colour("band") },
    ];
  });
  return [...(part === "mean" ? band : []), { ...curve, mode: "lines" }];
}
