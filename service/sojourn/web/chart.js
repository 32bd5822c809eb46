/** A metric against load, as SVG. It is drawn at the size at which it shows, so its text never shrinks. */

import { svg } from "./dom.js";
import { number, roundStep } from "./format.js";

/**
 * @typedef {{x: number, y: number | null, halfWidth: number, doubtful: boolean, label: string}} Point
 * @typedef {object} Plot
 * @property {string} description
 * @property {string} xTitle
 * @property {string} yUnit
 * @property {number} yTop Whatever lies higher is cut off.
 * @property {Point[]} line
 * @property {Point[]} dots
 * @property {{y: number, label: string}} target
 * @property {number} today
 * @property {number} edge The highest load that meets the targets.
 */

const MARGIN = { top: 26, right: 14, bottom: 44 };
const CHARACTER_WIDTH = 7.5;

/** @type {(plot: Plot, width: number, height: number) => SVGElement} */
export function drawChart(plot, width, height) {
  const loads = [...plot.line, ...plot.dots].map((point) => point.x);
  const padding = 0.02 * (Math.max(...loads) - Math.min(...loads) || plot.today);
  const [low, high] = [Math.min(...loads) - padding, Math.max(...loads) + padding];
  const levels = ticks(0, plot.yTop, 7).map((value) => ({ value, label: number(value, 6) + plot.yUnit }));
  const left = 10 + CHARACTER_WIDTH * Math.max(...levels.map(({ label }) => label.length));
  const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const x = (/** @type {number} */ load) => left + ((load - low) / (high - low)) * (right - left);
  const y = (/** @type {number} */ value) => bottom - Math.min(value / plot.yTop, 1e3) * (bottom - top);
  const across = (/** @type {string} */ kind, /** @type {number} */ value) =>
    svg("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  const [today, edge] = [x(plot.today), Math.min(x(plot.edge), right)];

  const dot = (/** @type {Point} */ { x: load, y: value, halfWidth, doubtful, label }) => {
    if (value === null) return null;
    const [middle, upper, lower] = [x(load), y(value + halfWidth), y(Math.max(value - halfWidth, 0))];
    const bar = `M${middle - 5},${upper}h10m-5,0V${lower}m-5,0h10`;
    return svg(
      "g",
      { class: doubtful ? "simulated doubtful" : "simulated" },
      svg("title", {}, label),
      halfWidth > 0 && svg("path", { d: bar }),
      svg("circle", { cx: middle, cy: y(value), r: 3.5 }),
    );
  };
  // A point without a value breaks the line.
  const steps = plot.line.map(({ x: load, y: value }, index) =>
    value === null ? "" : `${typeof plot.line[index - 1]?.y === "number" ? "L" : "M"}${x(load)},${y(value)}`,
  );

  return svg(
    "svg",
    { width, height, role: "img", "aria-label": plot.description },
    svg(
      "clipPath",
      { id: "frame" },
      svg("rect", { x: left, y: top - 5, width: right - left, height: bottom - top + 10 }),
    ),
    edge > today && svg("rect", { class: "headroom", x: today, y: top, width: edge - today, height: bottom - top }),
    ...levels.flatMap(({ value, label }) => [across("grid", value), text(left - 8, y(value) + 4, "end", label)]),
    ...ticks(low, high, (right - left) / (14 + CHARACTER_WIDTH * number(high).length)).map((load) =>
      text(x(load), bottom + 19, "middle", number(load, 8)),
    ),
    text((left + right) / 2, height - 4, "middle", plot.xTitle),
    across("target", plot.target.y),
    svg("line", { class: "today", x1: today, x2: today, y1: top - 4, y2: bottom }),
    svg(
      "g",
      { "clip-path": "url(#frame)" },
      svg("path", { class: "theory", d: steps.join("") }),
      ...plot.dots.map(dot),
    ),
    text(left + 6, y(plot.target.y) - 7, "start", plot.target.label, "target"),
    text(Math.min(today, right - 36), top - 10, "middle", `Today: ${number(plot.today, 4)}`, "today"),
  );
}

/** @type {(x: number, y: number, anchor: string, words: string, kind?: string) => SVGElement} */
const text = (x, y, anchor, words, kind = "") => svg("text", { x, y, "text-anchor": anchor, class: kind }, words);

/**
 * Round values from `low` to `high`, about `most` of them or fewer.
 * @type {(low: number, high: number, most: number) => number[]}
 */
function ticks(low, high, most) {
  const step = roundStep((high - low) / Math.max(most, 2));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}
