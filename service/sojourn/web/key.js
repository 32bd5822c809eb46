/** The API key. It lasts as long as the tab, and goes nowhere but into a header. */

import { byId } from "./dom.js";

const NAME = `sojourn key ${location.pathname}`;

let key = withStorage((storage) => storage.getItem(NAME)) ?? "";

export const hasKey = () => key !== "";

/** @returns {Record<string, string>} */
export function authorization() {
  // A header holds bytes, one to a character.
  return key ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` } : {};
}

export function askForKey() {
  byId("key-reason").textContent = key
    ? "That is not one of this service’s keys. Ask whoever runs it."
    : "This service needs a key. It is kept until you close the tab, and is never part of a link.";
  byId("key").setAttribute("aria-invalid", String(hasKey()));
  if (!byId("key-form").hidden) return;
  byId("key-form").hidden = false;
  byId("key").focus();
}

/** @param {() => void} onChange */
export function setUpKey(onChange) {
  const keep = (/** @type {string} */ value) => {
    key = value;
    withStorage((storage) => storage.setItem(NAME, key));
    byId("key").value = "";
    byId("key-form").hidden = true;
    byId("forget-key").hidden = !key;
    onChange();
  };
  byId("forget-key").hidden = !key;
  byId("forget-key").addEventListener("click", () => keep(""));
  byId("key-form").addEventListener("submit", (/** @type {Event} */ event) => {
    event.preventDefault();
    keep(byId("key").value.trim());
    byId("answer").focus();
  });
}

/**
 * A browser may forbid storage. The key then lasts until the next reload.
 * @template T
 * @param {(storage: Storage) => T} use
 */
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}
