/** A request as a command for a POSIX shell. */

import { hasKey } from "./key.js";

/** @type {(path: string, body: object) => string} */
export function curlJson(path, body) {
  const lines = Object.entries(body).map(([name, value]) => `  "${name}": ${oneLine(value)}`);
  return curl(path, "-H 'Content-Type: application/json'", `-d ${quote(`{\n${lines.join(",\n")}}`)}`);
}

/**
 * With spaces, so that it can wrap. JSON has line breaks only between its tokens.
 * @param {unknown} value
 */
const oneLine = (value) => JSON.stringify(value, null, 1).replace(/,\n */g, ", ").replace(/\n */g, "");

/**
 * The "./" keeps a file named "-" from meaning the standard input.
 * @type {(path: string, fileName: string) => string}
 */
export const curlFile = (path, fileName) => curl(path, `--data-binary ${quote(`@./${fileName}`)}`);

/** @type {(path: string, ...options: string[]) => string} */
function curl(path, ...options) {
  // Unlike the document's own address, this holds no user name or password.
  const address = new URL(path, location.origin + location.pathname).href;
  const key = hasKey() ? ['-H "Authorization: Bearer $SOJOURN_API_KEY"'] : [];
  return [`curl -sS ${quote(address)}`, ...key, ...options].join(" \\\n  ");
}

/**
 * A control character is spelled out, since a terminal would act on it as it is pasted.
 * @param {string} text
 */
function quote(text) {
  const spelled = (/** @type {string} */ control) => `'"$(printf '\\${control.charCodeAt(0).toString(8)}')"'`;
  return `'${text.replaceAll("'", "'\\''").replace(/[\x00-\x09\x0b-\x1f\x7f]/g, spelled)}'`;
}
