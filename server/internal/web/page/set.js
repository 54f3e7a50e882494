// One scenario set, and a form that starts a job on it.

import { call, persist } from "./api.js";
import { begin, field, figures, fill, html, name } from "./dom.js";
import * as format from "./format.js";

const NAMES_SHOWN = 12;

/** @param {HTMLElement} view @param {string} id @param {AbortSignal} signal */
export async function showSet(view, id, signal) {
  const set = (await persist(() => call("ScenarioSetService/GetScenarioSet", { id }, signal), signal)).scenario_set;
  const names = set.names.slice(0, NAMES_SHOWN).flatMap((each, i) => [i > 0 && ", ", name(each)]);
  const rest = set.names.length - NAMES_SHOWN;
  begin(view, format.setTitle(set));
  view.append(
    html("p", { class: "about" }, html("span", {}, set.id), html("span", {}, format.moment(set.create_time))),
    html("dl", { class: "figures" }, ...figures([
      ["Scenarios", format.count(set.row_count), set.has_probabilities ? "with probabilities" : "equally likely"],
      ["Instruments", format.count(set.column_count)],
      ["Size", format.bytes(set.size_bytes)],
    ])),
    html("section", { class: "card" }, html("h2", {}, "Instruments"), html("p", {}, ...names, rest > 0 && ` and ${format.count(rest)} more`)),
    set.state === "SCENARIO_SET_STATE_READY" ? jobForm(set, signal) : html("p", { class: "outcome" }, "The upload has not finished, so the set cannot be used yet."),
  );
}

/** @param {any} set @param {AbortSignal} signal */
function jobForm(set, signal) {
  const select = (/** @type {string} */ key, /** @type {string[][]} */ options) =>
    html("select", { name: key }, ...options.map(([value, label]) => html("option", { value }, label)));
  const number = (/** @type {string} */ key, /** @type {object} */ more) => html("input", { name: key, type: "number", step: "any", min: 0, ...more });
  const measures = [
    ["EXPECTILE", "Expectile"], ["CVAR", "CVaR"], ["EVAR", "Entropic VaR"], ["WORST_CASE", "Worst case"], ["VARIANCE", "Variance"],
    ["STANDARD_DEVIATION", "Standard deviation"], ["MAD", "Mean absolute deviation"], ["GINI", "Gini mean difference"],
    ["LOWER_PARTIAL_MOMENT", "Lower partial moment"], ["SEMIDEVIATION", "Semideviation"], ["SEMIVARIANCE", "Semivariance"],
    ["MAX_DRAWDOWN", "Maximum drawdown"], ["AVERAGE_DRAWDOWN", "Average drawdown"], ["ULCER_INDEX", "Ulcer index"], ["CDAR", "CDaR"], ["EDAR", "EDaR"],
  ];
  const level = number("level", { value: 0.99, max: 1, required: true });
  const problem = html("p", { class: "problem", role: "alert" });
  const start = html("button", { class: "primary" }, "Start the job");
  let sending = false;

  const change = () => (level.disabled = !["EXPECTILE", "CVAR", "EVAR", "CDAR", "EDAR"].includes(form.elements.measure.value));
  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (sending) return;
    sending = true;
    try {
      const { job } = await call("JobService/SubmitJob", request(set, Object.fromEntries(new FormData(form))), signal);
      location.hash = `#/${job.id}`;
    } catch (error) {
      fill(problem, `The job was not started: ${error.message}.`);
      sending = false;
    }
  };
  const form = html(
    "form",
    { class: "card", submit, change },
    html("h2", {}, "Find the least risk"),
    html(
      "div",
      { class: "fields" },
      field("Goal", select("book", [["", "A long-only portfolio"], ...set.names.map((each, j) => [String(j), `Hedge ${each}`])]), "A hedge holds one unit of that column."),
      field("Risk", select("measure", measures)),
      field("Level", level, "A confidence, such as 0.99."),
      field("Most positions", number("count", { step: 1, min: 1 }), "Empty for any number."),
      field("Largest position", number("size", {}), "In units, long or short. Empty for no limit."),
      field("Time limit", number("seconds", {}), "In seconds. Empty for no limit."),
      field("Name", html("input", { name: "title", autocomplete: "off" }), "How the job is listed."),
    ),
    problem,
    start,
  );
  return form;
}

/** @param {any} set @param {Record<string, any>} form */
function request(set, { book, measure, level, count, size, seconds, title }) {
  const optional = (/** @type {string | undefined} */ text) => (text ? Number(text) : undefined);
  const largest = optional(size);
  const limits = book === ""
    ? { budget: { min: 1, max: 1 }, bounds: { min: 0, max: largest } }
    : { fixed: { [set.names[book]]: 1 }, bounds: { min: largest && -largest, max: largest } };
  const problem = { risk: { measure: `MEASURE_${measure}`, level: optional(level) }, ...limits, max_positions: optional(count) };
  const options = { include_loss_histogram: true, time_limit: seconds ? `${Number(seconds).toFixed(6)}s` : undefined };
  return { display_name: title, spec: { solve: { scenarios: { scenario_set_id: set.id }, problem, options } } };
}
