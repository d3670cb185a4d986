// A file that was refused: the questions that it raises, and the rows that fail.

import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { el } from "../shell/dom.js";
import { NONE } from "../shell/numbers.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { button, card, notice } from "../shell/widgets.js";
import { fieldFor } from "./options.js";

const FAULT_COLUMNS = [
  column("Row", (fault) => fault.row ?? fault.pointer ?? NONE),
  wordsColumn("Column", (fault) => fault.column ?? NONE),
  wordsColumn("What is wrong", (fault) => fault.detail),
];

/** `retry` tries the file again, with more answers. */
export function questions(problem, answers, retry) {
  const asked = problem.errors.filter((fault) => fault.option);
  const distinct = asked.filter(
    (fault, at) => asked.findIndex((f) => f.option === fault.option) === at,
  );
  const failing = problem.errors.filter(
    (fault) => (fault.row || fault.pointer) && (!fault.option || fault.option === "on_conflict"),
  );
  if (!distinct.length && !failing.length) {
    return notice("bad", el("h2", "The file cannot be taken"), el("p", problem.message));
  }
  const canSkip = problem.status === 422 && !answers.on_error;
  return [
    distinct.length > 0 && el("div.narrow", questionCard(distinct, answers, retry)),
    failing.length > 0 &&
      failureCard(problem, failing, canSkip && (() => retry({ on_error: "skip" }))),
  ];
}

function questionCard(asked, answers, retry) {
  const parts = [section(null, ...asked.map((fault) => fieldFor(fault, fault.detail)))];
  // Rows may have to be picked by several columns in turn, such as plant and then tag.
  const submit = ({ only, ...more }) => retry({ ...more, only: picks(answers.only, only) });
  const values = { ...answers, only: undefined };
  const title = asked.length > 1 ? "The file raises some questions" : "The file raises a question";
  return card(title, form({ parts, values, verb: "Continue", submit }).node);
}

function picks(earlier = [], pick) {
  const columnOf = (each) => each.split("=")[0];
  return pick ? [...earlier.filter((each) => columnOf(each) !== columnOf(pick)), pick] : earlier;
}

function failureCard(problem, failing, skip) {
  return card(
    "Rows that fail",
    notice(
      "bad",
      el("p", problem.message),
      el(
        "p",
        "Nothing is stored yet. Mend the file and start again",
        skip ? ", or go on without the faulty rows." : ".",
      ),
    ),
    table(FAULT_COLUMNS, failing, { short: true }),
    skip && el("div.actions", button("Skip the faulty rows", skip)),
  );
}
