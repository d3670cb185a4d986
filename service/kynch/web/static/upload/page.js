// Uploading a file of any kind: a dry run until nothing is in doubt, and then the real one.

import { dropZone } from "../forms/drop-zone.js";
import { followJob } from "../jobs/follow.js";
import { plantLink, plantView } from "../plants/frame.js";
import { newestOnly, plantPath, post, Problem } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { counted } from "../shell/numbers.js";
import { loadQuantities } from "../shell/quantities.js";
import { go, link, refresh } from "../shell/router.js";
import { announce, blank, button, card, heading, linkButton } from "../shell/widgets.js";
import { earlierUploads } from "./earlier.js";
import { forget, MAPPING, memorise, recall } from "./memory.js";
import { questions } from "./questions.js";
import { report } from "./report.js";

const OPERATING_DATA = {
  route: "measurements",
  title: "Operating data",
  page: [],
  noun: "value",
  options: ["source", "tank", "time_column", "quality"],
};
const SETTLING_CURVES = {
  route: "batch-tests",
  title: "Settling curves",
  page: ["tests"],
  noun: "test",
  options: [
    "column_height_m",
    "column_volume_ml",
    "tested_at",
    "time_unit",
    "unit",
    "index",
    "concentration_unit",
  ],
  labels: {
    concentration_g_l: "MLSS",
    ssvi_ml_g: "SSVI",
    zone_velocity_m_h: "Velocity",
    column_height_m: "Column",
  },
};
const TEMPLATES = {
  "Operating sheet": "operating-sheet.csv",
  "Operating sheet, US units": "operating-sheet-us.csv",
  "Settling test": "settling-test.csv",
};
const REFIT_PATIENCE_MS = 5000;

export const uploadView = plantView("Upload", async ({ plant }) => {
  const [quantities, recalled] = await Promise.all([loadQuantities(), recall(plant)]);
  const zone = dropZone(
    "Drop a file here, or choose one",
    "The plant’s operating sheet, a lab’s settling tests or a historian’s export, as it is: CSV, Excel, OpenDocument or JSON",
    (file) => examine({ plant, quantities, recalled, file, page }, OPERATING_DATA),
  );
  const template = ([title, name]) =>
    el("a", { href: `static/templates/${name}`, download: name }, title);
  const page = el(
    "div.stack",
    card(
      null,
      heading(
        "h2",
        "Upload a file",
        "You will see how it was understood before anything is stored.",
      ),
      zone,
      el(
        "p.templates",
        el("span.muted", "No sheet yet? Fill in a template:"),
        Object.entries(TEMPLATES).map(template),
      ),
      recalled && memoryNote(plant, recalled),
    ),
    await earlierUploads(plant, quantities, (upload) => upload.batch_tests && refit(plant)),
  );
  return page;
});

function memoryNote(plant, { line, map = [] }) {
  const known = [line && `line ${line}`, map.length > 0 && counted(map.length, "column")];
  return el(
    "p.muted",
    `Remembered from earlier files: ${known.filter(Boolean).join(" and ")}. `,
    button("Forget", () => forget(plant).then(refresh), ".small"),
  );
}

/** `mayRedirect` lets the service's advice on which route the file fits be followed. */
function examine(upload, kind, mayRedirect = true) {
  const { plant, quantities, recalled, file, page } = upload;
  const path = plantPath(plant.id, kind.route);
  const other = kind === OPERATING_DATA ? SETTLING_CURVES : OPERATING_DATA;
  const findings = el("div.stack", { tabindex: -1 });
  const asOther = button(`Read as ${other.title.toLowerCase()}`, () =>
    examine(upload, other, false),
  );
  fill(
    page,
    heading("h2", file.name, kind.title, asOther, button("Start again", refresh)),
    findings,
  );

  async function dryRun(answers) {
    const bar = el("progress", { "aria-label": "Progress" });
    fill(findings, card(null, el("p", { role: "status" }, "Reading the file…"), bar));
    return post(path, file, { ...answers, dry_run: true }).catch((problem) => ({ problem }));
  }

  const tryWith = newestOnly(dryRun, (outcome, answers) => {
    const { problem } = outcome;
    const fits = (route) => mayRedirect && problem?.message.includes(`/${route}.`);
    if (fits(other.route)) return examine(upload, other, false);
    if (fits("size-distributions")) return fill(findings, sizerAdvice());
    const refused = (refusal) => questions(refusal, answers, tryWith, quantities);
    const confirm = () => store(answers).catch((refusal) => fill(findings, refused(refusal)));
    fill(
      findings,
      problem
        ? refused(problem)
        : report(outcome, { plant, kind, quantities, answers, retry: tryWith, confirm }),
    );
    (problem ? (findings.querySelector("input, select") ?? findings) : findings).focus({
      preventScroll: true,
    });
    scrollTo(0, 0);
  });

  async function store(answers) {
    const { inserted, replaced, inserted_by_quantity } = await post(path, file, answers);
    if (kind === OPERATING_DATA) await memorise(plant, recalled, answers).catch(unlessRefused);
    if (kind === SETTLING_CURVES || inserted_by_quantity.zone_velocity_m_h) await refit(plant);
    if (page.isConnected) go(plantLink(plant, ...kind.page));
    const corrected = replaced ? ` and ${counted(replaced, "correction")}` : "";
    announce(
      `Stored ${counted(inserted, `new ${kind.noun}`)}${corrected}. The Upload tab can undo it.`,
    );
  }

  return tryWith(kind === OPERATING_DATA && recalled ? { mapping: MAPPING } : {});
}

/** So that the next page rests on the new tests. If it cannot be had now, the schedule does it. */
async function refit(plant) {
  const job = await post(plantPath(plant.id, "refits")).catch(unlessRefused);
  if (job) await followJob(job, AbortSignal.timeout(REFIT_PATIENCE_MS)).catch(unlessRefused);
}

/** The file is stored by now, and must not seem to have failed because a sequel did. */
function unlessRefused(error) {
  if (!(error instanceof Problem)) throw error;
}

function sizerAdvice() {
  return blank(
    "This looks like a particle sizer’s export",
    "Floc sizes are not kept with a plant. They are used to fit the flocculation model.",
    linkButton("Fit the flocculation model", link("simulate/floc-calibration")),
  );
}
