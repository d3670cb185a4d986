// Whether the current fit used a test.

import { get, plantPath } from "../shell/api.js";
import { badge } from "../shell/widgets.js";

/** A function that gives a test's `{badge, reason, used}`. */
export async function loadStanding({ plant, fit: summary }) {
  const fit = summary && (await get(plantPath(plant.id, "fits", summary.id)));
  const used = new Map(fit?.used.map((test) => [test.test_id, test]));
  const reasons = new Map(fit?.excluded.map((test) => [test.test_id, test.reason]));
  const outliers = new Set(Object.values(fit?.models ?? {}).flatMap((model) => model.outliers));

  function verdict({ id, retired_as }) {
    if (retired_as) {
      const stillCounts = used.has(id)
        ? "It counts in the current fit until the next refit."
        : null;
      return ["quiet", retired_as === "withdrawn" ? "Withdrawn" : "Corrected", stillCounts];
    }
    if (outliers.has(id)) return ["caution", "Used, an outlier"];
    if (used.has(id)) return ["good", "Used"];
    if (reasons.has(id)) return ["quiet", "Left out", reasons.get(id)];
    return ["info", "Not yet fitted"];
  }

  return (test) => {
    const [tone, label, reason] = verdict(test);
    return { badge: badge(tone, label), reason: reason ?? test.warning, used: used.get(test.id) };
  };
}
