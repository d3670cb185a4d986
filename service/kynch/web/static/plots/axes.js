// The axes that several plots share.

export const fromZero = (title) => ({ title, rangemode: "tozero" });

export const CONCENTRATION = fromZero("Concentration (g/L)");
export const BLANKET_HEIGHT = fromZero("Blanket height (m)");
export const MINUTES = fromZero("Time (min)");
export const SECONDS = fromZero("Time (s)");
export const VOLUME_SHARE = fromZero("Volume in the class (%)");
export const DIAMETER = {
  title: "Diameter (µm)",
  type: "log",
  dtick: "D2",
  minorloglabels: "complete",
  tickformat: "~f",
};
export const DEPTH = { title: "Depth (m)", autorange: "reversed" };

export const plantTime = (plant) => ({ title: "Time", zone: plant.timezone });

export const residual = (title) => ({ title, zeroline: true, zerolinecolor: "#84949b" });
