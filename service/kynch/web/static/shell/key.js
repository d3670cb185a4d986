// The API key: asked for when the service wants one, and kept for this tab unless told otherwise.

import { ask } from "./dialog.js";
import { el } from "./dom.js";

const ITEM = "kynch-key";
const forgetButton = document.getElementById("forget-key");
let asking = null;

forgetButton.hidden = !storedKey();
forgetButton.addEventListener("click", () => {
  store(null);
  location.reload();
});

export function storedKey() {
  return sessionStorage.getItem(ITEM) ?? localStorage.getItem(ITEM);
}

/** Whether a key was entered. Requests that are refused together share one dialog. */
export function askForKey({ refused = false, reason = "This service needs a key." }) {
  asking ??= showDialog(refused ? "That key is unknown or has been revoked." : reason).finally(
    () => (asking = null),
  );
  return asking;
}

async function showDialog(reason) {
  const pattern = "\\s*[!-~]+\\s*";
  const key = el("input", { id: "key", type: "password", required: true, pattern });
  const keep = el("input", { id: "keep-key", type: "checkbox" });
  const entered = await ask("Enter a key", "Use key", [
    el("p", reason),
    el(
      "div.field",
      el("label", { for: key.id }, "Key"),
      key,
      el("p.hint", "An administrator makes one with ", el("code", "kynch keys create"), "."),
    ),
    el("div.field.tick", el("label", { for: keep.id }, "Remember it on this device"), keep),
  ]);
  if (entered) store(key.value.trim(), keep.checked ? localStorage : sessionStorage);
  return entered;
}

function store(key, storage) {
  sessionStorage.removeItem(ITEM);
  localStorage.removeItem(ITEM);
  if (key) storage.setItem(ITEM, key);
  forgetButton.hidden = !key;
}
