import { Problem } from "../shell/api.js";
import { rounded } from "../shell/numbers.js";

/** A form holds only the end of a run at `path`. This is the request, with even times there. */
export function withTimes(values, path, steps, start = 0) {
  const end = values[path];
  if (end <= start) {
    throw new Problem({
      errors: [{ pointer: `/${path}`, detail: `This must be above ${start}.` }],
    });
  }
  const at = (_, step) => (step ? rounded(start + ((end - start) * step) / steps, 12) : start);
  return { ...values, [path]: Array.from({ length: steps + 1 }, at) };
}
