// Charts in the page's own colours, drawn by plotly.js.

import { label } from "./format.js";

/** @type {() => Promise<string>} */
let locate = async () => "web/plotly.js";
/** @type {Promise<unknown> | undefined} */
let loaded;

/** @param {() => Promise<string>} source Gives the address of plotly.js. */
export function loadPlotlyFrom(source) {
  locate = source;
}

/** It is large, so only the first chart fetches it. */
async function load() {
  const script = Object.assign(document.createElement("script"), { src: await locate() });
  await new Promise((onload, onerror) =>
    document.head.append(Object.assign(script, { onload, onerror })),
  );
}

/** @param {string} name A colour of style/page.css. */
export function colour(name) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/**
 * Plotly reads some tags in its labels.
 * @param {Value} text
 */
export function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/**
 * A number in a hover label, with its unit.
 * @param {string} field As plotly's templates name it.
 * @param {Pick<Variable, "unit">} variable
 */
export function hovered(field, { unit }) {
  return `%{${field}}${unit ? ` ${plain(unit).replaceAll("%", "&#37;")}` : ""}`;
}

/**
 * Where a value lies on its input's axis. Categories count from 0.
 * @param {Input} input
 * @param {Value} value
 */
export function position(input, value) {
  return input.categorical ? input.stops.indexOf(value) : Number(value);
}

/**
 * Where a value lies between its input's ends.
 * @param {Input} input
 * @param {Value} value
 */
export function shareOfRange(input, value) {
  const scale = (/** @type {Value} */ at) =>
    input.log ? Math.log(Number(at)) : position(input, at);
  return (
    (scale(value) - scale(input.stops[0])) /
    (scale(input.stops[input.stops.length - 1]) - scale(input.stops[0]))
  );
}

/**
 * The range of an axis that shows these values, with a margin.
 * @param {Variable} variable
 * @param {number[]} values
 */
export function span(variable, values) {
  const heights = variable.log ? values.map(Math.log10) : values;
  const [low, high] = [Math.min(...heights), Math.max(...heights)];
  return [low - 0.06 * (high - low), high + 0.06 * (high - low)];
}

/**
 * @param {Variable | Input} variable
 * @param {string} title
 */
export function axis(variable, title = label(variable)) {
  const stops = "stops" in variable ? variable.stops : [];
  const names = "categorical" in variable && variable.categorical ? stops : null;
  const decades = variable.log ? Math.log10(Number(stops.at(-1)) / Number(stops[0])) : 0;
  return {
    title: { text: plain(title), standoff: 8 },
    type: variable.log ? "log" : "linear",
    // Plotly would crowd a few decades with ticks at 2 and 5.
    ...(decades >= 2 && { dtick: Math.ceil(decades / 6) }),
    ...(names && { tickvals: [...names.keys()], ticktext: names.map(plain) }),
  };
}

/**
 * @param {HTMLElement} element
 * @param {object[]} traces
 * @param {{xaxis?: object, yaxis?: object, [key: string]: unknown}} layout
 * @param {(clicked: Clicked) => void} [click]
 */
export async function draw(element, traces, layout, click) {
  try {
    await (loaded ??= load());
  } catch {
    loaded = undefined;
    return;
  }
  const frame = {
    gridcolor: colour("line"),
    linecolor: colour("line"),
    zeroline: false,
    automargin: true,
    exponentformat: "power",
  };
  const themed = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: colour("ink") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { l: 10, r: 10, t: 10, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom" },
    modebar: { orientation: "v" },
    hovermode: "closest",
    // A finger that drags should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    xaxis: { ...frame, ...layout.xaxis },
    yaxis: { ...frame, ...layout.yaxis },
  };
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
  };
  const chart = await Plotly.react(element, traces, themed, config);
  chart.removeAllListeners("plotly_click");
  chart.on("plotly_click", ({ points }) => click?.(points[0]));
}
