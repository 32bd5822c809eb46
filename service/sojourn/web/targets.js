/** A target in words, and its metric in a solution. */

import { number, percent, time, unitFor } from "./format.js";

/** @typedef {import("./types.js").Target} Target */

// Enough to repeat whatever was typed.
const AS_TYPED = 9;

/** @type {Record<string, string>} */
const WORDS = {
  response_time: "response time",
  waiting_time: "wait",
  probability_loss: "Turned away",
  probability_abandon: "Giving up",
};

/** @param {Target} target */
export const isTime = ({ metric }) => metric.endsWith("_time");

/** @param {Target} target */
export const limitOf = (target) => target.max ?? target.min ?? 0;

/**
 * Such as "p99 response time".
 * @param {Target} target
 */
export function subject(target) {
  if (target.metric === "service_level") return `Answered within ${time(target.within ?? 0, AS_TYPED)}`;
  if (!isTime(target)) return WORDS[target.metric];
  return `${target.percentile ? `p${number(target.percentile, AS_TYPED)}` : "Mean"} ${WORDS[target.metric]}`;
}

/**
 * Such as "≤ 240 ms".
 * @param {Target} target
 */
export function bound(target) {
  const limit = (isTime(target) ? time : percent)(limitOf(target), AS_TYPED);
  return `${typeof target.max === "number" ? "≤" : "≥"}\u00a0${limit}`;
}

/**
 * Such as "219 ms ± 5.6 ms".
 * @type {(target: Target, value: number | null, halfWidth?: number | null) => string}
 */
export function amount(target, value, halfWidth) {
  if (value === null) return "–";
  const show = (/** @type {number} */ size, /** @type {number} */ digits) =>
    isTime(target) ? time(size, digits, unitFor(value || size)) : percent(size, digits);
  return typeof halfWidth === "number" ? `${show(value, 3)} ±\u00a0${show(halfWidth, 2)}` : show(value, 3);
}

/**
 * The report that `valueIn` needs.
 * @param {Target} target
 */
export function reportFor({ percentile, within }) {
  return { percentiles: percentile ? [percentile] : [], ...(within !== undefined && { times: [within] }) };
}

/** @type {(metrics: any, target: Target) => number | null} */
export function valueIn(metrics, target) {
  const metric = metrics?.[target.metric];
  if (!isTime(target)) return metric?.[0] ?? null;
  return (target.percentile ? Object.values(metric?.percentiles ?? {})[0] : metric?.mean) ?? null;
}
