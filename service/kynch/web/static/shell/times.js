// Times as a plant's own clock shows them.

import { el } from "./dom.js";

export const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const SPANS = { year: 365.25 * DAY, day: DAY, hour: 60 * MINUTE, minute: MINUTE };
const INSTANT_IN_TEXT = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
const relative = new Intl.RelativeTimeFormat("en");
const clocks = new Map();

/** The zone that times are shown in: the plant's, or UTC if this browser does not know it. */
export function shownZone(zone) {
  return clockOf(zone).known ? zone : "UTC";
}

/** `2026-03-02 09:00:00` in `zone`. */
export function wallClock(instant, zone) {
  return clockOf(zone).format.format(new Date(instant));
}

/** The instant, in milliseconds, at which the clock in `zone` shows `wall`. */
export function instantOf(wall, zone) {
  const asIfUtc = (text) => Date.parse(`${text.replace(" ", "T")}Z`);
  const offsetAt = (instant) => asIfUtc(wallClock(instant, zone)) - instant;
  const guess = asIfUtc(wall);
  return guess - offsetAt(guess - offsetAt(guess));
}

export function minuteOf(instant, zone) {
  return wallClock(instant, zone).slice(0, 16);
}

export function dayOf(instant, zone) {
  return wallClock(instant, zone).slice(0, 10);
}

export function time(instant, zone) {
  return el("time", { datetime: instant }, minuteOf(instant, zone));
}

/** `3 hours ago`, or `in 2 days`. */
export function fromNow(instant) {
  return ageAt(instant, Date.now());
}

/** As `fromNow`, seen from the time `present`. */
export function ageAt(instant, present) {
  const ahead = new Date(instant) - new Date(present);
  const fits = ([unit, span]) => Math.abs(ahead) >= (unit === "minute" ? span : 2 * span);
  const [unit, span] = Object.entries(SPANS).find(fits) ?? [];
  return unit ? relative.format(Math.trunc(ahead / span), unit) : "just now";
}

export function daysBefore(instant, days) {
  return new Date(new Date(instant) - days * DAY).toISOString();
}

/** A message of the service, with its UTC times as the plant's clock shows them. */
export function inPlantTime(message, zone) {
  const shown = (text) => (Number.isNaN(Date.parse(text)) ? text : minuteOf(text, zone));
  return message.replace(INSTANT_IN_TEXT, shown);
}

function clockOf(zone) {
  // Swedish is the locale that writes dates and times as ISO 8601 does.
  const make = (timeZone) =>
    new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  if (!clocks.has(zone)) {
    try {
      clocks.set(zone, { format: make(zone), known: true });
    } catch {
      clocks.set(zone, { format: make("UTC"), known: false });
    }
  }
  return clocks.get(zone);
}
