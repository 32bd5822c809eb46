/** The log in hand: how it gets here, goes to the service, and comes back for a link or the Back button. */

import { Problem, asProblem, call, ignoreAbort } from "./api.js";
import { curlFile } from "./curl.js";
import { byId } from "./dom.js";
import { showLog } from "./log-view.js";

/** @typedef {import("./types.js").Log} Log */

/** @type {Log | undefined} */
export let log;

/**
 * Those that this tab has uploaded, by id. Only they still have their files.
 * @type {Map<string, Log>}
 */
const uploaded = new Map();
let loading = new AbortController();
/** @type {(event: "chosen" | "uploaded" | "changed") => void} */
let notify;

/** @param {typeof notify} onChange */
export function setUpLogs(onChange) {
  notify = onChange;
  byId("choose-file").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", () => {
    if (byId("file").files.length) upload({ file: byId("file").files[0], options: {} });
    // Otherwise the same file could not be chosen twice.
    byId("file").value = "";
  });
  byId("example-log").addEventListener("click", async () => {
    const response = await fetch("assets/bursty.csv").catch(() => null);
    if (response?.ok) return upload({ file: new File([await response.blob()], "bursty.csv"), options: {} });
    hold({ options: {}, problem: new Problem({ code: "unreachable", detail: "The example cannot be fetched." }) });
    notify("chosen");
  });
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && event.dataTransfer.files.length)
        upload({ file: event.dataTransfer.files[0], options: {} });
    });
  }
}

/**
 * Takes up the log that an address names, or none.
 * @param {string} id
 */
export function openLog(id) {
  const known = uploaded.get(id);
  if (!id || known) return hold(known && { ...known });
  load({ options: {} }, tracePath(id), undefined, () => notify("changed"));
}

/**
 * After a change of key, since a log belongs to the key that stored it.
 * @param {string} id
 */
export function reopenLog(id) {
  uploaded.clear();
  if (log?.file && !log.trace) upload(log);
  else openLog(id);
}

export const uploadCommands = () =>
  log?.file && log.trace ? [{ title: "Upload the log", command: curlFile(uploadPath(log), log.file.name) }] : [];

/** @param {string} id */
const tracePath = (id) => `v1/traces/${encodeURIComponent(id)}`;

/** @param {Log} log */
const uploadPath = ({ options }) => `v1/traces?${new URLSearchParams(options)}`.replace(/\?$/, "");

/** @param {Log} log */
function upload({ file, options, columns }) {
  load({ file, options, columns }, uploadPath({ options }), file, () => {
    if (log?.trace) uploaded.set(log.trace.id, { ...log });
    notify("uploaded");
  });
  notify("chosen");
}

/** @type {(pending: Log, path: string, body: File | undefined, done: () => void) => void} */
function load(pending, path, body, done) {
  hold(pending);
  call(path, { body, signal: loading.signal })
    .then(
      (trace) => ({ ...pending, trace }),
      (error) => ({ ...pending, problem: asProblem(error), columns: error.facts.columns ?? pending.columns }),
    )
    .then((loaded) => {
      hold(loaded);
      done();
    }, ignoreAbort);
}

/** @param {Log} [next] */
function hold(next) {
  loading.abort();
  loading = new AbortController();
  log = next;
  showLog(next, {
    read: (options) => upload({ ...next, options }),
    edit: () => {
      if (next) next.edited = true;
      notify("changed");
    },
    remove: () => next && remove(next).catch(ignoreAbort),
  });
}

/**
 * Earlier readings of the same file go too.
 * @param {Log} doomed
 */
async function remove(doomed) {
  const readings = [...uploaded.values()].filter(({ file }) => file === doomed.file);
  try {
    for (const id of new Set([...readings, doomed].flatMap(({ trace }) => trace?.id ?? []))) {
      await call(tracePath(id), { method: "DELETE", signal: loading.signal });
      uploaded.delete(id);
    }
  } catch (error) {
    return hold({ ...doomed, edited: false, problem: asProblem(error) });
  }
  hold(undefined);
  notify("chosen");
}
