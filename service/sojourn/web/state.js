/** The form's values: the examples, and their place in the page's address. */

/** @typedef {import("./types.js").Fields} Fields */

/**
 * An address holds only what differs from these, so a change here would change what old links mean.
 * @type {Fields}
 */
export const DEFAULTS = {
  source: "queue",
  trace: "",
  rate: "400",
  rate_unit: "s",
  pattern: "random",
  burst_peak: "3",
  burst_share: "10",
  burst_length: "5",
  burst_length_unit: "s",
  service: "50",
  service_unit: "ms",
  service_shape: "lognormal",
  service_spread: "40",
  service_spread_unit: "ms",
  log_service: "",
  log_service_unit: "s",
  log_service_shape: "exponential",
  log_service_spread: "",
  log_service_spread_unit: "s",
  waiting_room: "",
  patience: "",
  patience_unit: "s",
  discipline: "fcfs",
  metric: "response_time",
  percentile: "99",
  level: "80",
  limit: "240",
  limit_unit: "ms",
  max_loss: "1",
  max_abandon: "5",
};

/** @type {Record<string, Fields>} */
export const PRESETS = {
  "Web tier": DEFAULTS,
  "Call centre": {
    ...DEFAULTS,
    rate: "300",
    rate_unit: "h",
    service: "3",
    service_unit: "min",
    service_shape: "exponential",
    patience: "2",
    patience_unit: "min",
    metric: "service_level",
    limit: "20",
    limit_unit: "s",
  },
  "LLM serving": {
    ...DEFAULTS,
    rate: "6",
    service: "8",
    service_unit: "s",
    service_spread: "7",
    service_spread_unit: "s",
    metric: "waiting_time",
    percentile: "95",
    limit: "500",
  },
};

/** @type {(one: Fields, other: Fields, names?: string[]) => boolean} */
export const agree = (one, other, names = Object.keys(DEFAULTS)) => names.every((name) => one[name] === other[name]);

/** @returns {Fields} */
export function fieldsInAddress() {
  const query = new URLSearchParams(location.search);
  return Object.fromEntries(Object.entries(DEFAULTS).map(([name, value]) => [name, query.get(name) ?? value]));
}

/**
 * Successive edits of one field share one step of the history.
 * @param {Fields} fields
 * @param {string} [edited] The field's name.
 * @param {boolean} [inPlace]
 */
export function putInAddress(fields, edited, inPlace = Boolean(edited) && history.state === edited) {
  if (agree(fields, fieldsInAddress())) return;
  const address = new URL(location.href);
  address.search = String(
    new URLSearchParams(Object.entries(fields).filter(([name, text]) => text !== DEFAULTS[name])),
  );
  history[inPlace ? "replaceState" : "pushState"](edited, "", address);
}
