// The place beside a form where its job runs. The URL keeps the job and the form's values.

import { get, Problem } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { remember } from "../shell/router.js";
import { notice } from "../shell/widgets.js";
import { jobPanel } from "./follow.js";

/** Gives the `node`, the `values` in the URL, `follow` for a new job, and `markOutdated`. */
export async function jobBench(query, signal, show, placeholder) {
  const outdated = notice("info", "The form has changed since this run.");
  const node = el("div.stack", placeholder);
  let shown = null;

  function open(job) {
    shown?.abort();
    shown = new AbortController();
    fill(node, jobPanel(job, AbortSignal.any([signal, shown.signal]), show));
  }

  function follow(job, values) {
    if (signal.aborted) return;
    remember({ job: job.id, values: JSON.stringify(values) });
    open(job);
    node.firstChild.scrollIntoView({ block: "center" });
  }

  function markOutdated() {
    if (shown) node.prepend(outdated);
  }

  try {
    if (query.job) open(await get(`jobs/${encodeURIComponent(query.job)}`));
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    fill(node, notice("info", "The result is no longer kept. Run it again."));
  }
  return { node, values: query.values && parseValues(query.values), follow, markOutdated };
}

function parseValues(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Problem({ detail: "The link is damaged. Was it copied whole?" });
  }
}
