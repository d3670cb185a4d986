// Whether the current fit used a test.

import { get, plantPath } from "../shell/api.js";
import { badge } from "../shell/widgets.js";

/** A function that gives a test's `{badge, reason, used}`. */
export async function loadStanding({ plant, fit: summary }) {
  const fitOf = (id) => id && get(plantPath(plant.id, "fits", id));
  const [fit, { fit_id }] = await Promise.all([
    fitOf(summary?.id),
    get(plantPath(plant.id, "assessment")),
  ]);
  // The assessment's model takes tests that Renko's leave out, and may have a fit of its own.
  const indexed = fit_id === fit?.id ? fit : await fitOf(fit_id);
  const assessed = new Set(indexed?.indexed_tests.map((test) => test.test_id));
  const excluded = [...(fit?.excluded ?? []), ...(indexed?.indexed_excluded ?? [])];
  const used = new Map(fit?.used.map((test) => [test.test_id, test]));
  const reasons = new Map(excluded.map((test) => [test.test_id, test.reason]));
  const outliers = new Set(Object.values(fit?.models ?? {}).flatMap((model) => model.outliers));

  function verdict({ id, retired_as }) {
    if (retired_as) {
      const stillCounts =
        used.has(id) || assessed.has(id)
          ? "It counts in the current fit until the next refit."
          : null;
      return ["quiet", retired_as === "withdrawn" ? "Withdrawn" : "Corrected", stillCounts];
    }
    if (outliers.has(id)) return ["caution", "Used, an outlier"];
    if (used.has(id) || assessed.has(id)) return ["good", "Used"];
    if (reasons.has(id)) return ["quiet", "Left out", reasons.get(id)];
    return ["info", "Not yet fitted"];
  }

  return (test) => {
    const [tone, label, reason] = verdict(test);
    return { badge: badge(tone, label), reason: reason ?? test.warning, used: used.get(test.id) };
  };
}
