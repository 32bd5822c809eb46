/** Numbers and units, for people. */

/** @type {Record<string, number>} */
export const SECONDS = { ms: 0.001, s: 1, min: 60, h: 3600 };

/** @type {Record<string, string>} */
export const PER = { s: "per second", min: "per minute", h: "per hour" };

/** @type {(value: number, digits?: number) => string} */
export function number(value, digits = 3) {
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e12)) return value.toExponential(1);
  const wholeDigits = Math.trunc(Math.abs(value)).toString().length;
  return value.toLocaleString("en", { maximumSignificantDigits: Math.max(digits, wholeDigits) });
}

/** @type {(value: number, noun: string) => string} */
export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** @type {(share: number, digits?: number) => string} */
export function percent(share, digits = 3) {
  // 99.96% is not 100%.
  const nines = share > 0.99 && share < 1 ? Math.min(Math.floor(-Math.log10(1 - share)), 8) : 0;
  return `${number(100 * share, Math.max(digits, nines + 2))}%`;
}

/** @param {number} seconds */
export function unitFor(seconds) {
  if (seconds > 0 && seconds < 1) return "ms";
  if (seconds < 120) return "s";
  return seconds < 7200 ? "min" : "h";
}

/** @type {(seconds: number, digits?: number, unit?: string) => string} */
export const time = (seconds, digits = 3, unit = unitFor(seconds)) =>
  `${number(seconds / SECONDS[unit], digits)}\u00a0${unit}`;

/** @type {(perSecond: number, unit: string) => string} */
export const rate = (perSecond, unit) => `${number(perSecond * SECONDS[unit], 4)} ${PER[unit]}`;

/**
 * The shortest unit of time that holds at least one arrival.
 * @param {number} perSecond
 */
export const rateUnitFor = (perSecond) => Object.keys(PER).find((unit) => perSecond * SECONDS[unit] >= 1) ?? "h";

/**
 * The least of …, 0.5, 1, 2, 5, 10, 20, … that is not below `value`.
 * @param {number} value
 */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

/**
 * Drops the dust of binary arithmetic, as in 0.07000000000000001.
 * @param {number} value
 */
export const tidy = (value) => Number(value.toPrecision(15));
