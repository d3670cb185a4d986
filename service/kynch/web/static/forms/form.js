// A form that makes a request, and puts each refusal beside the field that caused it.

import { Problem } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { bullets, explain, notice, whileBusy } from "../shell/widgets.js";
import { holding, nodes, peek } from "./groups.js";

/** `submit` takes the request. `actions` go beside the button, which reads `verb`. */
export function form({ parts, values = {}, verb, submit, actions = [] }) {
  const refusals = el("div.stack");
  const send = el("button.primary", verb);
  const onsubmit = (event) => {
    event.preventDefault();
    event.stopPropagation();
    whileBusy(send, attempt);
  };
  const footer = verb && el("div.actions", send, actions);
  const node = el("form.stack", { novalidate: true, onsubmit }, nodes(parts), refusals, footer);
  const whole = holding(node, parts);

  /** The request, or null if a field makes no sense. */
  function read() {
    const request = {};
    fill(refusals);
    const understood = whole.fields().map((field) => collect(field, request));
    if (understood.every(Boolean)) return request;
    focusFirstFault(node);
    return null;
  }

  async function attempt() {
    const request = read();
    try {
      if (request) await submit?.(request);
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 403) return explain(error);
      const unplaced = place(error, whole.fields());
      fill(refusals, unplaced.length > 0 && notice("bad", bullets(unplaced)));
      // The button of a long form is pressed far above its end.
      if (unplaced.length) refusals.scrollIntoView({ block: "center" });
      focusFirstFault(node);
    }
  }

  whole.show(values);
  return { node, read, attempt, show: whole.show, peek: () => peek(whole) };
}

function collect(field, request) {
  field.blame("");
  try {
    field.collect(request);
    return true;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    field.blame(error.message, error.path);
    return false;
  }
}

/** Blame the fields that the problem points at, and return the messages that fit none. */
function place(problem, fields) {
  if (!problem.errors.length) return [problem.message];
  return problem.errors.flatMap(({ pointer = "", detail }) => {
    const path = pointer.slice(1).replaceAll("/", ".");
    // A fault of a whole object often opens with the name of the field that caused it.
    const inner = [path, detail.split(" ")[0]].filter(Boolean).join(".");
    const field = fields.find((each) => each.owns(path)) ?? fields.find((each) => each.owns(inner));
    field?.blame(sentence(detail), path);
    return field ? [] : [path ? `${path}: ${detail}` : sentence(detail)];
  });
}

function sentence(detail) {
  const opened = /^[a-z]+ /.test(detail) ? detail[0].toUpperCase() + detail.slice(1) : detail;
  return /[.?]$/.test(opened) ? opened : `${opened}.`;
}

function focusFirstFault(node) {
  const input = node.querySelector("[aria-invalid]");
  input?.closest("details")?.setAttribute("open", "");
  input?.focus();
}
