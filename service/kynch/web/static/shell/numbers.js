// Numbers as people read and type them.

export const NONE = "–";

// A comma is a decimal mark in much of the world, so thousands are set apart by a thin space.
const THIN_SPACE = "\u202f";
const MOST_DECIMALS = 6;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MARK_OF_EITHER_KIND = /^[+-]?[1-9]\d{0,2}[,.]\d{3}$/;
// The mark between thousands, which is repeated or followed by the other mark, or is a space.
const THOUSANDS = /^[+-]?[1-9]\d{0,2}([,. '])\d{3}(?:\1\d{3})*(?:(?!\1)[,.]\d+)?$/;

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
 * A typed number, with either decimal mark. What could mean two things, as 1,200 and 1.200 can, is
 * refused, unless one of the `neighbours` in its column shows the mark to be decimal, as 0,96 does
 * for 1,000, or the quantity's `size` is always "small" (under a thousand) or "large" (hundreds up).
 */
export function parseNumber(typed, { neighbours = [], size } = {}) {
  let text = typed.trim().replace(/\s/g, " ").replace("−", "-").replaceAll("’", "'");
  if (MARK_OF_EITHER_KIND.test(text) && size !== "large") {
    if (size !== "small" && !neighbours.some((other) => isDecimalIn(other.trim(), text.at(-4)))) {
      const [whole, decimal] = [text.replace(/[,.]/, ""), typable(Number(text.replace(",", ".")))];
      throw new RangeError(`That could mean two things. Write ${whole} or ${decimal}.`);
    }
  } else {
    const [, mark] = text.match(THOUSANDS) ?? [];
    if (mark) text = text.replaceAll(mark, "");
  }
  const decimal = text.replace(",", ".");
  if (!DECIMAL.test(decimal) || !Number.isFinite(Number(decimal))) {
    throw new RangeError(text ? `“${typed.trim()}” is not a number.` : "Enter a number.");
  }
  return Number(decimal);
}

/** A number as a field shows it, so that `parseNumber` reads it back without asking. */
export function typable(value) {
  const text = String(value);
  return MARK_OF_EITHER_KIND.test(text) ? `${text}0` : text;
}

/** `Math.max` for more values than a call can take as arguments. */
export function largest(values) {
  return values.reduce((most, value) => (value > most ? value : most), -Infinity);
}

function isDecimalIn(text, mark) {
  return text.match(/^[+-]?\d*([,.])\d+$/)?.[1] === mark && !MARK_OF_EITHER_KIND.test(text);
}

function written(value, rounding) {
  return value.toLocaleString("en-US", rounding).replaceAll(",", THIN_SPACE).replace("-", "−");
}
