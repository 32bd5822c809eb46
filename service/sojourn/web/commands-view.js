/** The commands that give each answer, ready to copy. */

import { byId, html, update } from "./dom.js";

const CONFIRMATION_MILLISECONDS = 2000;

/** @param {{title: string, command: string, open?: boolean}[]} commands */
export function showCommands(commands) {
  byId("commands").hidden = commands.length === 0;
  update(byId("command-list"), ...commands.map(entry));
}

/** @param {{title: string, command: string, open?: boolean}} command */
function entry({ title, command, open }) {
  const [text, button] = [html("pre", {}, command), html("button", { type: "button", "aria-live": "polite" }, "Copy")];
  button.addEventListener("click", async () => {
    button.textContent = (await copy(text)) ? "Copied" : "Selected";
    setTimeout(() => (button.textContent = "Copy"), CONFIRMATION_MILLISECONDS);
  });
  const block = html("div", { class: "command", role: "group", "aria-label": title }, button, text);
  return html("details", open ? { open: "" } : {}, html("summary", {}, title), block);
}

/** @param {HTMLElement} text */
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text.textContent ?? "");
    return true;
  } catch {
    // Over plain HTTP, a page has no `clipboard`.
    getSelection()?.selectAllChildren(text);
    return document.execCommand("copy");
  }
}
