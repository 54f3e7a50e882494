// Writes the API's values for people.

export const absent = "–";

/** @param {number | undefined} x @param {number} [digits] */
export function number(x, digits = 7) {
  if (typeof x !== "number") return absent;
  const size = Math.abs(x);
  const text =
    size !== 0 && (size < 1e-5 || size >= 1e12)
      ? Number(x.toPrecision(digits)).toExponential()
      : x.toLocaleString("en-US", { maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size + 1))) });
  return text.replace(/^-/, "−");
}

/** @param {number | string} n A 64-bit integer comes as a string. */
export const count = (n) => Number(n).toLocaleString("en-US");

/** @param {number | string} n @param {string} noun */
export const plural = (n, noun) => `${count(n)} ${noun}${Number(n) === 1 ? "" : "s"}`;

/** @param {number | string} n */
export function bytes(n) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, Number(n))) / 10));
  return `${number(Number(n) / 1024 ** power, 3)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 59.5) return `${number(seconds, 2)} s`;
  const whole = Math.round(seconds);
  const [large, small, units] = whole < 3600 ? [whole / 60, whole % 60, ["min", "s"]] : [whole / 3600, (whole % 3600) / 60, ["h", "min"]];
  return `${Math.floor(large)} ${units[0]}${small >= 1 ? ` ${Math.floor(small)} ${units[1]}` : ""}`;
}

/** @param {string} timestamp */
export function moment(timestamp) {
  const time = new Date(timestamp);
  const today = time.toDateString() === new Date().toDateString();
  return time.toLocaleString([], today ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" });
}

/**
 * The distance between the bounds, as the command gives it: relative to the larger, unless
 * the optimum may be zero, because a bound is no further from zero than from the other.
 * @param {{lower?: number, upper?: number, zero?: number}} bounds Sizes up to zero are rounding.
 * @returns {{width?: number, share?: number, relative: boolean, text: string}}
 */
export function gap({ lower, upper, zero = 0 }) {
  if (typeof lower !== "number" || typeof upper !== "number") return { relative: true, text: absent };
  const [width, sizes] = [Math.max(0, upper - lower), [Math.abs(lower), Math.abs(upper)]];
  const share = width && width / Math.max(...sizes);
  const relative = width === 0 || Math.min(...sizes) > Math.max(width, zero);
  return { width, share, relative, text: relative ? percent(share) : number(width, 3) };
}

/** @param {number | undefined} fraction */
export function percent(fraction) {
  if (fraction === undefined) return absent;
  return fraction === 0 || fraction >= 1e-5 ? `${number(100 * fraction, 3)}%` : number(fraction, 2);
}

/** The words of an enum's value. @param {string} value @param {string} prefix */
export const words = (value, prefix) => value.slice(prefix.length).toLowerCase().replaceAll("_", " ");

/** @param {string} text */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Names a job or a call. Ids begin with the time, so their ends tell them apart. @param {any} work */
export const title = (work) => work.display_name || `${work.method ?? capital(words(work.kind, "JOB_KIND_"))} ${work.id.slice(-6)}`;

/** @param {any} set */
export const setTitle = (set) => set.display_name || `Set ${set.id.slice(-6)}`;

/** Where a job or a call stands. @param {any} work */
export function state(work) {
  if (work.cancel_requested && !work.end_time) return { word: "Stopping", tone: "live" };
  const [word, tone] = {
    JOB_STATE_QUEUED: ["Queued", "quiet"],
    JOB_STATE_RUNNING: ["Running", "live"],
    JOB_STATE_SUCCEEDED: ["Finished", "quiet"], // which says nothing of its answer
    JOB_STATE_FAILED: ["Failed", "bad"],
    JOB_STATE_CANCELLED: ["Stopped", "warn"],
  }[work.state];
  return { word, tone };
}

/** @param {any} risk */
function riskName(risk) {
  if (!risk) return "risk";
  const measure = words(risk.measure, "MEASURE_").replace(/\b(cvar|evar|cdar|edar)\b/, (w) => w.toUpperCase().replace("A", "a"));
  const levels = risk.level ? [risk.level] : risk.levels;
  return `${measure}${risk.deviation ? " deviation" : ""}${levels.length ? ` at ${levels.join(", ")}` : ""}`;
}

/** Says what a job or a call does. @param {any} spec */
export function goal(spec) {
  if (spec?.regress) return `Regression of ${spec.regress.problem.response}`;
  if (spec?.study) return "Study of sampling error";
  const problem = (spec?.solve ?? spec?.frontier)?.problem;
  if (!problem) return "";
  const risk = riskName(problem.risk);
  const aim = {
    OBJECTIVE_UNSPECIFIED: `least ${risk}`,
    OBJECTIVE_MIN_RISK: `least ${risk}`,
    OBJECTIVE_MAX_RETURN: "most return",
    OBJECTIVE_MAX_UTILITY: `most return − ${number(problem.risk_aversion)} × ${risk}`,
    OBJECTIVE_MAX_RATIO: `most excess return for each unit of ${risk}`,
    OBJECTIVE_RISK_BUDGET: `budgets of ${risk}`,
  }[problem.objective] ?? `${words(problem.objective, "OBJECTIVE_")} of ${risk}`;
  const caps = [[problem.max_positions, "position"], [problem.max_trades, "trade"]].filter(([most]) => most !== undefined);
  const few = caps.length ? `, with at most ${caps.map(([most, noun]) => plural(most, noun)).join(" and ")}` : "";
  return capital(`${spec.frontier ? "frontier of " : ""}${aim}${few}`);
}
