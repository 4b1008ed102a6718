// Numbers, times and names, in words.

/**
 * @param {Value | ArraySummary | null | undefined} value
 * @param {number} digits
 * @returns {string}
 */
export function number(value, digits = 5) {
  if (value && typeof value === "object")
    return `${value.shape.join(" × ")} values, ${number(value.min, 3)} to ${number(value.max, 3)}`;
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e9) return String(value);
  if (size >= 1e-3 && size < 1e6) return String(Number(value.toPrecision(digits)));
  return value.toExponential(digits - 1).replace(/\.?0+e/, "e");
}

/**
 * @param {number} amount
 * @param {string} noun
 */
export function count(amount, noun) {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}

/** @param {number} share */
export function percent(share) {
  return `${Math.round(100 * share)}%`;
}

/** @param {number} share */
export function precisePercent(share) {
  return `${number(100 * share, 2)}%`;
}

/**
 * To two units at most, as in `3h 20m`.
 * @param {number} seconds
 */
export function duration(seconds) {
  const whole = Math.round(seconds);
  if (seconds < 9.95) return `${Math.max(seconds, 0).toFixed(seconds < 0.995 ? 2 : 1)}s`;
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m ${whole % 60}s`;
  if (whole < 86400) return `${Math.floor(whole / 3600)}h ${Math.floor((whole % 3600) / 60)}m`;
  return `${Math.floor(whole / 86400)}d ${Math.floor((whole % 86400) / 3600)}h`;
}

/**
 * @param {string} from
 * @param {string} to
 */
export function secondsBetween(from, to) {
  return (Date.parse(to) - Date.parse(from)) / 1000;
}

/**
 * In the reader's time zone, with the date unless that is today's.
 * @param {string | number} time
 */
export function clock(time) {
  const at = new Date(time);
  /** @type {Intl.DateTimeFormatOptions} */
  const detail =
    at.toDateString() === new Date().toDateString()
      ? { second: "2-digit" }
      : { month: "short", day: "numeric" };
  return at.toLocaleString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23", ...detail });
}

/** @param {Variable} variable */
export function label({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}

/**
 * One that the campaign no longer has is given no unit.
 * @param {Variable[]} variables
 * @param {string} name
 * @returns {Variable}
 */
export function named(variables, name) {
  return variables.find((variable) => variable.name === name) ?? { name, unit: null, log: false };
}

/**
 * A value with its unit.
 * @param {Value | ArraySummary | null} value
 * @param {Variable} variable
 */
export function quantity(value, { unit }, digits = 5) {
  return number(value, digits) + (unit ? ` ${unit}` : "");
}

/**
 * As in `span = 3 m, mach = 0.8`.
 * @param {Variable[]} variables
 * @param {Record<string, Value | ArraySummary>} values
 */
export function settings(variables, values) {
  return Object.entries(values)
    .map(([name, value]) => `${name} = ${quantity(value, named(variables, name), 4)}`)
    .join(", ");
}

/**
 * An output's RMSE. On a log scale it is a relative error.
 * @param {number} rmse
 * @param {Variable} output
 */
export function errorSize(rmse, output) {
  if (!output.log) return quantity(rmse, output, 2);
  return rmse < Math.LN2
    ? `${number(100 * Math.expm1(rmse), 2)}%`
    : `× ${number(Math.exp(rmse), 2)}`;
}
