// The form of a plant's clarifiers.

import { measure, number, text, tick } from "../forms/fields.js";
import { repeated } from "../forms/groups.js";

/** The settings with the short `clarifier` written out as the one tank that it stands for. */
export function withTanks({ clarifier, ...settings }) {
  if (!clarifier) return settings;
  const only = { id: "1", area_m2: clarifier.area_m2, in_service: true };
  return {
    ...settings,
    tanks: settings.tanks.length ? settings.tanks : [only],
    underflow_m3_h: settings.underflow_m3_h ?? clarifier.underflow_m3_h,
  };
}

/** The reverse, while the short form still says it all, since other programs may read it. */
export function withClarifier(settings) {
  const { tanks = [], underflow_m3_h, ...rest } = settings;
  const { id, area_m2, in_service, ...more } = tanks[0] ?? {};
  const isShort = tanks.length === 1 && id === "1" && in_service && !Object.keys(more).length;
  return isShort && underflow_m3_h ? { ...rest, clarifier: { area_m2, underflow_m3_h } } : settings;
}

export function tankFields({ area, length }) {
  const partsOf = () => [
    text("id", "Tank’s name", { hint: "As your sheets and signals call it." }),
    measure("depth_m", "Water depth", length, { optional: "for forecasts" }),
    measure("area_m2", "Surface area", area, { optional: "or a diameter" }),
    measure("diameter_m", "Diameter", length, { optional: "or an area" }),
    measure("blanket_limit_m", "Blanket limit", length, {
      optional: true,
      hint: "The height above the floor to stay under.",
    }),
    number("flow_share", "Share of the flows", {
      optional: "by area",
      hint: "From 0 to 1, when all tanks run.",
    }),
    tick("in_service", "In service", true, { unticked: false }),
  ];
  return repeated("tanks", "tank", partsOf, likeTheLast);
}

/** A works' tanks are mostly alike. */
function likeTheLast(tanks) {
  let id = tanks.length + 1;
  while (tanks.some((tank) => tank.id === String(id))) id += 1;
  return { ...tanks.at(-1), id: String(id), in_service: true };
}
