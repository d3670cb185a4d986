// Uploading a file: a dry run until nothing is in doubt, and then the real one.

import { dropZone } from "../forms/drop-zone.js";
import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { plantLink, plantView } from "../plants/frame.js";
import { newestOnly, plantPath, post } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { counted } from "../shell/numbers.js";
import { go, refresh } from "../shell/router.js";
import { announce, button, card, heading, notice } from "../shell/widgets.js";
import { fieldFor } from "./options.js";
import { questions } from "./questions.js";
import { report } from "./report.js";

const KINDS = [
  {
    route: "batch-tests",
    page: "tests",
    noun: "test",
    upFront: ["column_height_m", "column_volume_ml"],
    options: ["column_height_m", "column_volume_ml", "tested_at", "time_unit", "unit"],
    title: "Batch tests",
    about: "A lab sheet with a column for each dilution, or a long table.",
  },
  {
    route: "ssvi-readings",
    page: "readings",
    noun: "reading",
    upFront: ["index", "source"],
    options: ["source", "time_column", "value_column", "quality"],
    title: "SSVI readings",
    about: "An export from the lab system or the historian.",
  },
];

export const uploadView = plantView("Upload", ({ plant }) => {
  const choiceOf = (kind) => {
    const fields = kind.upFront.map((option) => fieldFor(option, null, { optional: true }));
    const known = form({ parts: [section(null, ...fields)] });
    function onFile(file) {
      const answers = known.read();
      if (answers) return examine({ plant, kind, file }, answers, page);
    }
    const zone = dropZone(
      `Drop a file of ${kind.noun}s, or choose one`,
      "CSV, Excel, OpenDocument or JSON",
      onFile,
    );
    return card(null, heading("h2", kind.title, kind.about), known.node, zone);
  };
  const promise = notice(
    "info",
    "You will see how the file was understood before anything is stored.",
  );
  const page = el("div.stack", el("div.pair", KINDS.map(choiceOf)), promise);
  return page;
});

function examine({ plant, kind, file }, firstAnswers, page) {
  const path = plantPath(plant.id, kind.route);
  const findings = el("div.stack", { tabindex: -1 });
  const top = heading("h2", file.name, kind.title, button("Start again", refresh));
  fill(page, top, findings);

  async function dryRun(answers) {
    fill(findings, card(null, el("p", { role: "status" }, "Reading the file…"), el("progress")));
    return post(path, file, { ...answers, dry_run: true }).catch((problem) => ({ problem }));
  }

  const tryWith = newestOnly(dryRun, (outcome, answers) => {
    const { problem } = outcome;

    const confirm = () =>
      store(answers).catch((refusal) => fill(findings, questions(refusal, answers, tryWith)));
    fill(
      findings,
      problem
        ? questions(problem, answers, tryWith)
        : report(outcome, { plant, kind, answers, retry: tryWith, confirm }),
    );
    (problem ? (findings.querySelector("input, select") ?? findings) : findings).focus({
      preventScroll: true,
    });
    scrollTo(0, 0);
  });

  async function store(answers) {
    const { inserted, replaced } = await post(path, file, answers);
    if (page.isConnected) go(plantLink(plant, kind.page));
    announce(
      `Stored ${counted(inserted, `new ${kind.noun}`)}${replaced ? ` and ${counted(replaced, "correction")}` : ""}.`,
    );
  }

  return tryWith(firstAnswers);
}
