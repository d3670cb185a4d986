// A plant's refit schedule, which the API keeps as a cron expression, in words.

import { choice, text, timeOfDay } from "../forms/fields.js";
import { variant } from "../forms/groups.js";

const DAYS = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
const HOURLY = "0 * * * *";

/** The schedule as `scheduleFields` holds it. */
export function scheduleOf(cron) {
  if (cron === HOURLY) return { every: "hour" };
  const [, minute, hour, day] = cron.match(/^(\d\d?) (\d\d?) \* \* ([*0-6])$/) ?? [];
  if (!day) return { every: "cron", cron };
  const at = `${hour.padStart(2, "0")}:${minute.padStart(2, "0")}`;
  return day === "*" ? { every: "day", at } : { every: "week", at, day };
}

export function cronOf({ every, at, day = "*", cron }) {
  if (!at) return every === "hour" ? HOURLY : cron;
  const [hour, minute] = at.split(":").map(Number);
  return `${minute} ${hour} * * ${day}`;
}

export function scheduleInWords(cron) {
  const { every, at, day } = scheduleOf(cron);
  if (every === "cron") return `on its own schedule (${cron})`;
  return every === "hour" ? "every hour" : `every ${DAYS[day] ?? "day"} at ${at}`;
}

/** Fields for `refit`, in the shape that `scheduleOf` gives. */
export function scheduleFields() {
  const example = { refit: { at: "04:00", day: "1", cron: "0 4 1 * *" } };
  const at = () => timeOfDay("refit.at", "At");
  const days = DAYS.map((name, number) => [String(number), name]);
  const cron = text("refit.cron", "Cron expression", {
    wide: true,
    hint: "Minute, hour, day of the month, month and weekday. 0 4 1 * * is monthly at 04:00.",
  });
  return variant("refit.every", "Refit the models", {
    day: { label: "Every day", parts: [at()], example },
    week: { label: "Every week", parts: [choice("refit.day", "On", days), at()], example },
    hour: { label: "Every hour" },
    cron: { label: "On another schedule", parts: [cron], example },
  });
}
