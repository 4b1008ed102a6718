// The lines over a slice: the partition, where runs fail, and a contour.

import { MARKERS } from "./marks.js";
import { colour, position } from "./plot.js";

/** A place with a greater chance of failure is veiled. */
export const LIKELY = 0.5;

/** @param {Slice} slice */
export function partitionTrace({ cells }) {
  const line = { name: "partition", mode: "lines", hoverinfo: "skip", showlegend: false };
  if (cells.length < 2) return [];
  if (cells[0].length === 1) {
    const borders = cells
      .map(([[from]]) => from)
      .sort((a, b) => a - b)
      .slice(1);
    const ends = {
      x: borders.flatMap((at) => [at, at, null]),
      y: borders.flatMap(() => [0, 1, null]),
    };
    return [
      { ...line, ...ends, yaxis: "y2", line: { color: colour("muted"), width: 1, dash: "dash" } },
    ];
  }
  const x = cells.flatMap(([[left, right]]) => [left, right, right, left, left, null]);
  const y = cells.flatMap(([, [low, high]]) => [low, low, high, high, low, null]);
  return [{ ...line, x, y, line: { color: "#ffffff", width: 1.2 } }];
}

/**
 * Veils where a run is more likely to fail than not: the surface there is only a guess.
 * @param {Input[]} along
 * @param {Slice} slice
 */
export function failureTrace(along, { axes, failure }) {
  if (!failure?.some((chance) => chance > LIKELY)) return [];
  const [x, y] = axes.map((values, index) => values.map((value) => position(along[index], value)));
  const veil = {
    name: "likely to fail",
    x,
    hoverinfo: "skip",
    showlegend: false,
    fillcolor: "rgba(128, 128, 128, 0.6)",
    line: { color: MARKERS.failed.color, width: 2, dash: "dot", shape: "hvh" },
  };
  if (!y)
    return [
      {
        ...veil,
        y: failure.map((chance) => (chance > LIKELY ? 2 : -1)),
        yaxis: "y2",
        mode: "lines",
        fill: "tozeroy",
      },
    ];
  const z = y.map((_, row) => failure.slice(row * x.length, (row + 1) * x.length));
  return [
    {
      ...veil,
      y,
      z,
      type: "contour",
      contours: { type: "constraint", operation: "<", value: LIKELY },
    },
  ];
}

/**
 * Where the mean is at the level.
 * @param {Input[]} along
 * @param {Slice} slice
 * @param {number | null} level
 */
export function contourTrace(along, { axes, mean }, level) {
  if (level === null) return [];
  const [x, y] = axes.map((values, index) => values.map((value) => position(along[index], value)));
  const line = {
    name: "contour",
    x,
    hoverinfo: "skip",
    showlegend: false,
    line: { color: "#ff3d8b", width: 2.5 },
  };
  if (!y) return [{ ...line, y: x.map(() => level), mode: "lines" }];
  const z = y.map((_, row) => mean.slice(row * x.length, (row + 1) * x.length));
  return [
    {
      ...line,
      y,
      z,
      type: "contour",
      connectgaps: false,
      contours: { type: "constraint", operation: "=", value: level },
    },
  ];
}
