import { el } from "../shell/dom.js";
import { explain } from "../shell/widgets.js";

/** A place to drop a file, or to choose one by click or keyboard. */
export function dropZone(title, hint, onFile) {
  const take = (file) => file && Promise.resolve(onFile(file)).catch(explain);
  const onchange = () => {
    take(input.files[0]);
    // Otherwise the same file, once mended, could not be chosen again.
    input.value = "";
  };
  const input = el("input.unseen", { type: "file", onchange });
  const hover = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  const ondrop = (event) => {
    hover(false)(event);
    take(event.dataTransfer.files[0]);
  };
  const listeners = { ondragover: hover(true), ondragleave: hover(false), ondrop };
  const zone = el("label.drop", listeners, el("strong", title), el("span.muted", hint), input);
  return zone;
}
