/** The curve's card: the chart, its legend, and the same numbers as a table. */

import { drawChart } from "./chart.js";
import { byId, fill, html, table, update } from "./dom.js";
import { PER, SECONDS, count, number, unitFor } from "./format.js";
import { leading } from "./solving.js";
import { amount, bound, isTime, limitOf, subject, valueIn } from "./targets.js";
import { DOUBTS, methodNames, plainWarning } from "./wording.js";

/** @typedef {import("./types.js").Answer} Answer */
/** @typedef {import("./types.js").SweepPoint} SweepPoint */

/** @type {import("./chart.js").Plot | undefined} */
let plot;

new ResizeObserver(redraw).observe(byId("chart"));

function redraw() {
  const { clientWidth, clientHeight } = byId("chart");
  if (plot && clientWidth) update(byId("chart"), drawChart(plot, clientWidth, clientHeight));
}

/** @type {(answer: Answer | undefined, isWorking: boolean) => void} */
export function showCurve(answer, isWorking) {
  const found = answer && leading(answer);
  const [line, dots] = [answer?.formula.points ?? [], answer?.simulation?.points ?? []];
  plot = answer && line.length + dots.length > 0 ? plotOf(answer, line, dots) : undefined;
  byId("curve").hidden = !isWorking && !found?.sizing;
  byId("curve-details").classList.toggle("invisible", !plot);
  byId("curve-title").textContent =
    answer && found?.sizing
      ? `${subject(answer.question.targets[0])} against load, on ${count(found.sizing.value, "server")}`
      : "As the load grows";
  if (!answer || !plot) {
    const words = isWorking ? "Working…" : `No curve. ${found?.problem?.message ?? ""}`;
    update(byId("chart"), html("p", { class: "hint" }, words));
    fill(byId("legend"));
    fill(byId("curve-numbers"));
    return;
  }
  redraw();
  const names = methodNames(answer.question);
  const entry = (/** @type {string} */ kind, /** @type {string} */ words) => html("li", { class: kind }, words);
  const hasBars = plot.dots.some((dot) => dot.halfWidth > 0);
  update(
    byId("legend"),
    line.length > 0 && entry("theory", names[0]),
    dots.length > 0 && entry("simulated", names[1] + (hasBars ? ", with its 95% interval" : "")),
    plot.dots.some((dot) => dot.doubtful) && entry("simulated doubtful", "Less sure: see the numbers"),
    plot.edge > plot.today &&
      entry("headroom", answer.question.targets.length > 1 ? "Headroom, until any target fails" : "Headroom"),
  );
  update(byId("curve-numbers"), numbers(answer, [line, dots], names));
}

/** @type {(point: SweepPoint) => import("./types.js").Caveat[]} */
const doubtsOf = (point) => point.solution?.warnings.filter(({ code }) => DOUBTS.includes(code)) ?? [];

/** @type {(point: SweepPoint, target: import("./types.js").Target) => string} */
const amountAt = ({ solution }, target) =>
  amount(target, valueIn(solution?.metrics, target), valueIn(solution?.half_widths, target));

/** @type {(answer: Answer, line: SweepPoint[], dots: SweepPoint[]) => import("./chart.js").Plot} */
function plotOf(answer, line, dots) {
  const {
    targets: [target],
    rate,
    rateUnit,
  } = answer.question;
  const [perUnit, limit] = [SECONDS[rateUnit], limitOf(target)];
  const highest = Math.max(...[...line, ...dots].map((point) => valueIn(point.solution?.metrics, target) ?? 0));
  const top = Math.min(Math.max(1.25 * limit, 1.08 * highest), 2.5 * limit) || highest || 1;
  const unit = unitFor(limit || top);
  const scale = isTime(target) ? 1 / SECONDS[unit] : 100;
  const place = (/** @type {SweepPoint} */ point) => {
    const value = valueIn(point.solution?.metrics, target);
    return {
      x: point.value * perUnit,
      y: value === null ? null : value * scale,
      halfWidth: (valueIn(point.solution?.half_widths, target) ?? 0) * scale,
      doubtful: doubtsOf(point).length > 0,
      label: amountAt(point, target),
    };
  };
  const headroom = leading(answer)?.headroom;
  return {
    description: `${subject(target)} against load, with the target and today’s load. The numbers follow.`,
    xTitle: `Requests ${PER[rateUnit]}`,
    yUnit: isTime(target) ? ` ${unit}` : "%",
    yTop: isTime(target) ? top * scale : 100,
    line: line.map(place),
    dots: dots.map(place),
    target: { y: limit * scale, label: `Target ${bound(target)}` },
    today: rate * perUnit,
    edge: rate * perUnit * (headroom === null ? Infinity : (headroom ?? 1)),
  };
}

/** @type {(answer: Answer, series: SweepPoint[][], names: string[]) => HTMLElement} */
function numbers({ question: { targets, rate, rateUnit } }, series, names) {
  const shown = series.filter((points) => points.length > 0);
  const loads = [...new Set(shown.flat().map((point) => point.value))].sort((one, other) => one - other);
  const cell = (/** @type {SweepPoint | undefined} */ point) => {
    if (!point) return "";
    const doubts = doubtsOf(point).map((warning) => `(${plainWarning(warning)})`);
    return point.error?.detail ?? [amountAt(point, targets[0]), ...doubts].join(" ");
  };
  return table(
    [`Requests ${PER[rateUnit]}`, ...names.filter((_, index) => series[index].length > 0)],
    loads.map((load) => [
      number(load * SECONDS[rateUnit], 4) + (load === rate ? " (today)" : ""),
      ...shown.map((points) => cell(points.find((point) => point.value === load))),
    ]),
  );
}
