import { el, newId } from "./dom.js";

/** Show a modal dialog, and resolve to whether `verb` was chosen. Without one it only informs. */
export function ask(title, verb, content) {
  const heading = el("h2", { id: newId() }, title);
  const dialog = el("dialog", { "aria-labelledby": heading.id });
  const agree = (event) => {
    event.preventDefault();
    dialog.close("agreed");
  };
  const actions = el(
    "div.actions",
    verb && el("button.primary", verb),
    el("button", { type: "button", onclick: () => dialog.close() }, verb ? "Cancel" : "Close"),
  );
  dialog.append(el("form.stack", { onsubmit: agree }, heading, content, actions));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "agreed");
    });
  });
}
