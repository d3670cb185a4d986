// What a plant must still be given before it can be judged, and what else to keep in mind.

import { plantLink } from "../plants/frame.js";
import { el } from "../shell/dom.js";
import { explained } from "../shell/terms.js";
import { bullets, card, linkButton, notice } from "../shell/widgets.js";

const SETTINGS = ["Open settings", "settings"];
const ENTRY = ["Enter it", "readings"];
const NEEDS = {
  no_tanks: ["Describe the tanks", "Each clarifier needs its area or its diameter.", SETTINGS],
  no_tank_in_service: ["Put a tank in service", "Every tank is set as out of service.", SETTINGS],
  no_index: ["Add a settling index", "An SSVI, a DSVI, an SVI or an SV30 will do.", ENTRY],
  no_mlss: ["Add the MLSS", explained("mlss_g_l"), ENTRY],
  no_inflow: ["Add the inflow", explained("inflow_m3_h"), ENTRY],
  no_underflow: [
    "Give the return flow",
    `${explained("underflow_m3_h")} The usual one will do if it is not measured.`,
    SETTINGS,
  ],
};
const MENDED_AT = {
  implausible_loading: SETTINGS,
  doubtful_settings: SETTINGS,
  unknown_tank: SETTINGS,
  blanket_forecast: ["See the forecast", "coming"],
  old_tests: ["Enter a test", "new-test"],
  flat_slope: ["Enter a test", "new-test"],
  index_unused: ["Open the models", "models"],
  tests_withdrawn: ["Open the models", "models"],
};
const IN_THE_ADVICE = /^(stale_|no_safe_underflow|no_underflow_holds)/;

/** With `codes`, only those needs count. Null when nothing is lacking. */
export function needsCard(plant, { notices }, codes = Object.keys(NEEDS)) {
  const needs = codes.filter((need) => notices.some(({ code }) => code === need));
  if (!needs.length) return null;
  const step = ([title, why, [verb, page]]) =>
    el(
      "li",
      el("div", el("h3", title), el("p.muted", why)),
      linkButton(verb, plantLink(plant, page)),
    );
  const steps = needs.map((code) => NEEDS[code]);
  const upload = el(
    "div.actions",
    linkButton("Upload a file", plantLink(plant, "upload"), ".primary"),
    el("span.muted", "The plant’s operating sheet can bring all the measurements at once."),
  );
  const isMeasured = steps.some(([, , place]) => place === ENTRY);
  return card("What to add", el("ol.steps", steps.map(step)), isMeasured && upload);
}

/** The notices of one severity that neither the advice nor the needs have told. */
export function noticesOf({ notices }, severity) {
  const isNew = ({ code }) => !(code in NEEDS) && !IN_THE_ADVICE.test(code);
  return notices.filter((each) => each.severity === severity && isNew(each));
}

export function warnings(plant, assessment, others = []) {
  const item = ({ code, detail }) => {
    const [verb, page] = MENDED_AT[code] ?? [];
    return [detail, verb && [" ", el("a", { href: plantLink(plant, page) }, verb)]];
  };
  const items = [...noticesOf(assessment, "warning"), ...others].map(item);
  return items.length > 0 && notice("caution", bullets(items));
}
