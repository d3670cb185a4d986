// Waiting for a job, with its progress and a way to cancel it.

import { get, remove } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { blank, button, card, heading, notice } from "../shell/widgets.js";

const RETRY_MS = 2000;
const PASSING_FAILURES = [0, 502, 503, 504];
const LEAVING = "If you leave, the result will be under Jobs.";
const COMPILING = "A solver’s first run compiles it, which can take a minute.";

const isUnfinished = (job) => ["accepted", "running"].includes(job.status);

/** The job once it has ended, or as it stands when `signal` is aborted. */
export async function followJob(job, signal, onChange = () => {}) {
  while (isUnfinished(job) && !signal.aborted) {
    onChange(job);
    try {
      job = await get(`jobs/${job.id}`, {}, { Prefer: "wait=1" });
    } catch (problem) {
      // A job outlives a restart of the service.
      if (!PASSING_FAILURES.includes(problem.status)) throw problem;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  return job;
}

/** An element that shows a job's progress, and then what `show` makes of its result. */
export function jobPanel(job, signal, show) {
  const bar = el("progress", { "aria-label": "Progress" });
  const words = el("span", { role: "status" });
  const advice = el("span");
  const cancel = button("Cancel", () => remove(`jobs/${job.id}`));
  const panel = el(
    "div.stack",
    isUnfinished(job) && card(null, heading("h2", words, advice, cancel), bar),
  );

  function showProgress({ status, progress }) {
    const running = progress ? `Running, ${Math.floor(100 * progress)} %` : "Starting";
    words.textContent = status === "running" ? running : "Waiting for a worker";
    advice.textContent = status === "running" && !progress ? `${COMPILING} ${LEAVING}` : LEAVING;
    // A bar with no value moves, and so shows that the job is alive.
    if (progress) bar.value = progress;
  }

  function outcomeOf(ended) {
    if (ended.status === "successful") return show(ended.result);
    if (ended.status === "failed")
      return notice("bad", el("h2", "The job failed"), el("p", ended.error?.detail));
    return blank("Cancelled", "The job was stopped before it ended.");
  }

  followJob(job, signal, showProgress)
    .then(async (ended) => signal.aborted || fill(panel, await outcomeOf(ended)))
    .catch((error) => fill(panel, notice("bad", error.message)));
  return panel;
}
