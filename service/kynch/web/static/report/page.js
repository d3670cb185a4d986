// The report, to print or to download as one file that needs nothing else.

import { loadAssessment, newestDataLink, pastNotice } from "../assessment/load.js";
import { needsCard } from "../assessment/needs.js";
import { nameOf, plantView } from "../plants/frame.js";
import { save } from "../plots/downloads.js";
import { Problem } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { dayOf } from "../shell/times.js";
import { button } from "../shell/widgets.js";
import { whatIfsOf } from "../what-if/case.js";
import { paperOf } from "./paper.js";

const STYLE_SHEETS = ["page", "widgets", "tables", "assessment", "report"];
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

export const reportView = plantView("Report", async ({ plant }, { query }) => {
  const { at } = query;
  const whatIfs = whatIfsOf(query);
  const assessment = await loadAssessment(plant, { ...whatIfs, at, diagram: true });
  if (!assessment.diagram) return needsCard(plant, assessment);
  const paper = await paperOf(plant, assessment, Object.keys(whatIfs).length > 0);
  const title = `Clarifier report, ${nameOf(plant)}`;
  const fileName = `Clarifier report ${plant.id} ${dayOf(assessment.at, plant.timezone)}`;
  const download = async () => save(await asFile(paper, title), fileName, "html");
  const actions = el(
    "div.actions",
    button("Print", () => print(), ".primary"),
    button("Download as HTML", download),
    !at && (await newestDataLink(plant, assessment, "report")),
  );
  return el("div.stack.desk", pastNotice(plant, at && assessment.at, "report"), actions, paper);
});

/** The browser writes the markup from the elements, so users' text is escaped wherever it stands. */
async function asFile(paper, title) {
  const styles = await Promise.all(STYLE_SHEETS.map(styleSheet));
  const page = el(
    "html",
    { lang: "en" },
    el(
      "head",
      el("meta", { charset: "utf-8" }),
      el("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
      el("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
      el("title", title),
      el("style", styles.join("\n")),
    ),
    el("body", el("main", el("h1.unseen", title), el("div.desk", paper.cloneNode(true)))),
  );
  return new Blob(["<!doctype html>\n", page.outerHTML], { type: "text/html" });
}

async function styleSheet(name) {
  const reply = await fetch(`static/styles/${name}.css`).catch(() => null);
  if (!reply?.ok) throw new Problem({ detail: "Kynch does not answer. Check that it is running." });
  return reply.text();
}
