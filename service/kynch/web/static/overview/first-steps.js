// What a plant still lacks, in the order to supply it.

import { plantLink, refitButton } from "../plants/frame.js";
import { el } from "../shell/dom.js";
import { badge, card, linkButton } from "../shell/widgets.js";

export function firstSteps(summary, signal) {
  const steps = stepsOf(summary, signal);
  const next = steps.find((step) => !step.done);
  if (!next) return null;
  const item = (step) =>
    el(
      "li",
      el("div", el("h3", step.title), el("p.muted", step.why)),
      step.done ? badge("good", "Done") : step.action(step === next ? ".primary" : ""),
    );
  const isEmpty = !summary.reading && !summary.n_tests;
  return card(isEmpty ? "What to do first" : "What to do next", el("ol.steps", steps.map(item)));
}

function stepsOf({ plant, reading, n_tests, fit, capacity_needs }, signal) {
  const to = (label, page) => (kind) => linkButton(label, plantLink(plant, page), kind);
  return [
    {
      title: "Add batch settling tests",
      why: "Upload a lab sheet, or enter tests by hand, at three or more concentrations.",
      done: n_tests > 0 || fit,
      action: to("Upload a file", "upload"),
    },
    {
      title: "Fit the models",
      why: "Until then, Renko’s (1998) published parameters stand in. Refits also run on a schedule.",
      done: fit,
      action: (kind) => n_tests > 0 && refitButton(plant, signal, kind),
    },
    {
      title: "Add an SSVI reading, with its MLSS",
      why: "The latest reading says how the sludge settles today.",
      done:
        capacity_needs === null || (capacity_needs === "clarifier" && reading.mlss_g_l !== null),
      action: to("Enter a reading", "readings"),
    },
    {
      title: "Describe the clarifier",
      why: "Its area and underflow turn the settling curve into a capacity.",
      done: plant.clarifier,
      action: to("Open settings", "settings"),
    },
  ];
}
