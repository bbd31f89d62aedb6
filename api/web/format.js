/** @typedef {number | null | undefined} Figure */

const UNKNOWN = "–";
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const TWO_DIGITS = new Intl.NumberFormat("en", { maximumSignificantDigits: 2 });

/** @param {Figure} value */
export function number(value) {
  if (typeof value !== "number") return UNKNOWN;
  return (Math.abs(value) >= 100 ? WHOLE : SMALL).format(value);
}

/** @param {Figure} share 0 to 1 */
export function percent(share) {
  return typeof share === "number" ? `${Math.round(share * 100)}%` : UNKNOWN;
}

/**
 * A share of errors matters even when it is small.
 * @param {number} share 0 to 1
 */
export function errorPercent(share) {
  return share > 0 && share < 0.0001 ? "<0.01%" : `${TWO_DIGITS.format(share * 100)}%`;
}

/**
 * "1 move", "2 moves".
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {Figure} seconds */
export function milliseconds(seconds) {
  return typeof seconds === "number" ? `${number(seconds * 1000)} ms` : UNKNOWN;
}

/** @param {Figure} count */
export function bytes(count) {
  if (typeof count !== "number") return UNKNOWN;
  const units = ["B", "kB", "MB", "GB", "TB", "PB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, count)) / 3));
  return `${number(count / 1000 ** power)} ${units[power]}`;
}

/** @param {number} unixSeconds */
export function dateAndTime(unixSeconds) {
  return new Date(unixSeconds * 1000).toLocaleString([], {
    month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", second: "2-digit",
    hourCycle: "h23",
  });
}

/**
 * "nothing_to_do" as "nothing to do".
 * @param {string} name
 */
export function words(name) {
  return name.replace(/_/g, " ");
}

/** @param {string} text */
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds > 0 && seconds < 0.01) return "<0.01 s";
  if (seconds < 90) return `${TWO_DIGITS.format(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  const hours = seconds / 3600;
  return hours < 72 ? `${TWO_DIGITS.format(hours)} h` : `${number(Math.round(hours / 24))} days`;
}
