// A file that was refused: the questions that it raises, and the rows that fail.

import { choice } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { aside, section } from "../forms/groups.js";
import { el } from "../shell/dom.js";
import { NONE } from "../shell/numbers.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { button, card, heading, notice } from "../shell/widgets.js";
import { meaningInWords, withMaps } from "./meanings.js";
import { fieldFor, inWords, questionInWords } from "./options.js";

const FAULT_COLUMNS = [
  column("Row", (fault) => fault.row ?? fault.pointer),
  column("Column", (fault) => fault.column ?? NONE),
  wordsColumn("What is wrong", (fault) => inWords(fault.detail)),
];

/** `retry` tries the file again, with the answers that it is given. */
export function questions(problem, answers, retry, quantities) {
  const asking = questionForm(problem, answers, retry, quantities);
  const failing = problem.errors.filter(
    (fault) =>
      (fault.row || fault.pointer) && [undefined, "on_conflict", "on_error"].includes(fault.option),
  );
  if (!asking && !failing.length) {
    return notice("bad", el("h2", "The file cannot be taken"), el("p", inWords(problem.message)));
  }
  const canSkip = !answers.on_error;
  const skip =
    canSkip && button("Skip the faulty rows", () => retry({ ...answers, on_error: "skip" }));
  return [
    asking && el("div.narrow", card("Before the file can be read", asking)),
    failing.length > 0 && failureCard(problem, failing, skip),
  ];
}

/** A form with a field for each option that the problem asks for, or null if it asks for none. */
export function questionForm(problem, answers, retry, quantities = []) {
  const topicOf = ({ option, column }) => (option === "map" ? `map ${column}` : option);
  const isFirst = (fault) =>
    fault === problem.errors.find((other) => topicOf(other) === topicOf(fault));
  const asked = problem.errors.filter(
    (fault) => fault.option && fault.option !== "on_error" && isFirst(fault),
  );
  if (!asked.length) return null;
  const fieldOf = (fault, at) =>
    fault.option === "map"
      ? columnField(fault, at, quantities)
      : fieldFor(fault.option, fault.choices);
  const partOf = (fault, at) => {
    const isRepeat = at > 0 && questionInWords(fault) === questionInWords(asked[at - 1]);
    return section(null, aside(!isRepeat && el("p", questionInWords(fault))), fieldOf(fault, at));
  };
  const submit = ({ only, map = {}, ...more }) =>
    retry({ ...withMaps(answers, Object.values(map)), ...more, only: picks(answers.only, only) });
  const values = { ...answers, only: undefined, map: undefined };
  return form({ parts: asked.map(partOf), values, verb: "Continue", submit }).node;
}

function columnField({ column: header, choices }, at, quantities) {
  const meanings = (choices ?? []).map((each) => [each, meaningInWords(each, quantities)]);
  const label = header ? `The column “${header}” holds` : "The column holds";
  return choice(`map.${at}`, label, [["", "Choose…"], ...meanings], {
    optional: false,
    wide: true,
  });
}

/** Rows may have to be picked by several columns in turn, such as plant and then tag. */
function picks(earlier = [], pick) {
  const columnOf = (each) => each.split("=")[0];
  return pick ? [...earlier.filter((each) => columnOf(each) !== columnOf(pick)), pick] : earlier;
}

function failureCard(problem, failing, skip) {
  const more = problem.message.match(/\(And ([\d,]+) more\.\)$/)?.[1].replaceAll(",", "");
  const extent =
    Number(more) >= failing.length ? `The first ${failing.length} faults are shown. ` : "";
  const advice = `${extent}Nothing is stored yet. You can mend the file and start again.`;
  return card(
    null,
    heading("h2", "Rows that fail", advice, skip),
    table(FAULT_COLUMNS, failing, { short: true }),
  );
}
