// Numbers as people read and type them.

export const NONE = "–";

// A comma is a decimal mark in much of the world, so thousands are set apart by a thin space.
const THIN_SPACE = "\u202f";
const MOST_DECIMALS = 6;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const COMMA_OF_EITHER_KIND = /^[+-]?[1-9]\d{0,2},\d{3}$/;

/** A value to `digits` significant figures, without rounding away any whole number. */
export function figure(value, digits = 3) {
  if (value === null || value === undefined) return NONE;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e9)) return value.toExponential(digits - 1);
  const whole = size >= 10 ** (digits - 1);
  const rounding = whole ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return written(value, rounding);
}

export function quantity(value, unit, digits) {
  return value === null || value === undefined ? NONE : `${figure(value, digits)}\u00a0${unit}`;
}

export function fixed(value, decimals) {
  if (value === null || value === undefined) return NONE;
  return written(value, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** A value and its standard error, both to the error's second figure. */
export function estimate(value, standardError) {
  if (!standardError) return figure(value, 4);
  const decimals = Math.max(0, 1 - Math.floor(Math.log10(standardError)));
  if (decimals > MOST_DECIMALS || standardError > 10 * Math.abs(value)) {
    return `${figure(value, 4)} ± ${figure(standardError, 2)}`;
  }
  return `${fixed(value, decimals)} ± ${fixed(standardError, decimals)}`;
}

export function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function rounded(value, digits = 4) {
  return Number(value.toPrecision(digits));
}

/**
 * A typed number, with either decimal mark. What could mean two things is refused, unless one of
 * the `neighbours` in its column shows that a comma is the decimal mark, as 0,96 does for 1,000.
 */
export function parseNumber(typed, { neighbours = [] } = {}) {
  const text = typed.trim().replaceAll(THIN_SPACE, "").replace("−", "-");
  if (COMMA_OF_EITHER_KIND.test(text) && !neighbours.some(hasDecimalComma)) {
    throw new RangeError(`Write ${text.replace(",", "")} or ${text.replace(",", ".")}.`);
  }
  const decimal = text.replace(",", ".");
  if (!DECIMAL.test(decimal) || !Number.isFinite(Number(decimal))) {
    throw new RangeError(text ? `“${text}” is not a number.` : "Enter a number.");
  }
  return Number(decimal);
}

/** `Math.max` for more values than a call can take as arguments. */
export function largest(values) {
  return values.reduce((most, value) => (value > most ? value : most), -Infinity);
}

function hasDecimalComma(typed) {
  return /^[+-]?\d*,\d+$/.test(typed.trim()) && !COMMA_OF_EITHER_KIND.test(typed.trim());
}

function written(value, rounding) {
  return value.toLocaleString("en-US", rounding).replaceAll(",", THIN_SPACE).replace("-", "−");
}
