// One job or call: its bounds as they close, a button that stops it, and then its report.

import { call, pause, persist, work } from "./api.js";
import { Chart } from "./chart.js";
import { begin, figures, fill, html, name, pill } from "./dom.js";
import * as format from "./format.js";
import { Steps } from "./steps.js";

/** The first bounds are often so far apart that the rest would be a flat line on their scale. */
const OPENING_SHARE = 0.1;

const GAP_LOOKS = {
  relative: {
    title: "Gap", scale: "log", write: format.percent,
    series: [{ label: "Relative", style: "plain", value: (step) => format.gap(step).share }],
  },
  absolute: {
    title: "Gap", scale: "log", write: (x) => format.number(x, 3),
    series: [{ label: "Absolute", style: "plain", value: (step) => format.gap(step).width }],
  },
};

/** The statuses of a result that say more than the state of its job. */
const VERDICTS = {
  SOLVE_STATUS_OPTIMAL: { word: "Optimal", tone: "good" },
  SOLVE_STATUS_FEASIBLE: { word: "Stopped early", tone: "warn" },
  SOLVE_STATUS_IMPRECISE: { word: "Imprecise", tone: "warn" },
  SOLVE_STATUS_NO_SOLUTION: { word: "No answer", tone: "bad" },
  SOLVE_STATUS_INFEASIBLE: { word: "Infeasible", tone: "bad" },
  SOLVE_STATUS_UNBOUNDED: { word: "Unbounded", tone: "bad" },
};

/** @param {HTMLElement} view @param {string} id @param {AbortSignal} signal */
export async function showWork(view, id, signal) {
  const remote = work(id);
  const described = await persist(() => remote.get(signal, true), signal);
  const endedBefore = Boolean(described.end_time);
  const log = new Steps();
  const panel = new Panel(view, described, log, async () => Object.assign(described, await remote.cancel(signal), { spec: described.spec }));

  while (!log.ended) {
    // A browser opens only a few connections to a server, so a hidden tab gives up its own.
    await pause(0, signal);
    const watching = new AbortController();
    const release = () => watching.abort();
    for (const [target, event] of [[document, "visibilitychange"], [signal, "abort"]]) target.addEventListener(event, release, { signal: watching.signal });
    try {
      for await (const event of remote.watch(log.sequence, watching.signal)) {
        log.take(event);
        panel.updateSoon();
      }
    } catch (error) {
      if (!error.passing && !watching.signal.aborted) throw error;
    } finally {
      release();
    }
    if (!log.ended) {
      await pause(250, signal);
      await persist(() => remote.get(signal), signal);
    }
  }
  panel.update();
  if (!log.result) return;
  // Whoever opens finished work wants its answer first. Nothing moves under one who watched it end.
  const section = html("section", { class: "report" });
  view.insertBefore(section, endedBefore ? panel.charts : null);
  panel.outcome.hidden = endedBefore; // the report begins with the same words
  await showReport(section, id, log.result, signal);
}

/** The figures and charts of a job or a call. */
class Panel {
  #due = false;

  /** @param {HTMLElement} view @param {any} described @param {Steps} log @param {() => Promise<unknown>} cancel */
  constructor(view, described, log, cancel) {
    Object.assign(this, { described, log });
    this.heading = begin(view, format.title(described));
    this.state = html("span", { role: "status" });
    this.outcome = html("p", { class: "outcome", role: "status" });
    this.problem = html("p", { class: "problem", role: "alert" });
    this.figures = html("dl", { class: "figures" });
    const stop = async () => {
      fill(this.problem, await cancel().then(() => "", (error) => `It was not stopped: ${error.message}.`));
      this.update();
    };
    this.stop = html("button", { class: "primary", click: stop }, described.spec ? "Stop and keep the best answer" : "Stop");
    this.whole = html("input", { type: "checkbox", change: () => this.update() });

    const [lower, upper] = [(step) => step.lower, (step) => step.upper];
    this.bounds = new Chart({
      title: "Bounds on the optimum", scale: "linear", write: (x) => format.number(x),
      series: [{ label: "Upper", style: "upper", value: upper }, { label: "Lower", style: "lower", value: lower }],
      control: html("label", { class: "check" }, this.whole, "Fit the first steps too"),
    });
    this.gap = new Chart(GAP_LOOKS.relative);
    this.partition = new Chart({
      title: "Partition size", scale: "count", write: (n) => format.number(n),
      series: [{ label: "Cells", style: "plain", value: (step) => step.cells }],
    });
    this.charts = html("div", { class: "charts" }, this.bounds.element, this.gap.element, this.partition.element);

    const about = [
      format.goal(described.spec) && name(format.goal(described.spec)),
      described.owner && name(described.owner),
      described.peer && `called from ${described.peer}`,
      format.moment(described.create_time),
    ].filter(Boolean).map((fact) => html("span", {}, fact));
    const title = html("div", {}, html("div", { class: "title" }, this.heading, this.state), html("p", { class: "about" }, ...about));
    view.append(html("div", { class: "top" }, title, this.stop), this.problem, this.outcome, this.figures, this.charts);
    this.heading.focus({ preventScroll: true });
    this.update();
  }

  updateSoon() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      this.update();
    });
  }

  update() {
    const { described, log } = this;
    // While old events are replayed, the description is the later word.
    const ended = log.ended || Boolean(described.end_time);
    const state = described.end_time ? described.state : (log.state ?? described.state);
    fill(this.state, pill(VERDICTS[log.result?.status] ?? format.state({ ...described, state, end_time: ended })));
    fill(this.outcome, log.ended && outcome(log, described));
    this.outcome.classList.toggle("problem", Boolean(log.error));
    const stoppable = !ended && !described.cancel_requested;
    if (!stoppable && document.activeElement === this.stop) this.heading.focus();
    this.stop.hidden = !stoppable;

    const { steps, seconds, progress } = log;
    const bounded = steps.some((step) => (step.lower ?? step.upper) !== undefined) || (!log.ended && described.spec && !described.spec.study);
    this.charts.hidden = !bounded;
    this.figures.hidden = !described.spec || (log.ended && !bounded);
    fill(this.figures, ...figures(headlines(log, described.spec).slice(bounded ? 0 : -1)));
    const settled = progress?.part_count > 1 ? 0 : Math.max(0, steps.findLastIndex((step) => step.time <= OPENING_SHARE * seconds));
    this.whole.parentElement.hidden = settled === 0;
    this.gap.look = format.gap(steps.at(-1) ?? {}).relative ? GAP_LOOKS.relative : GAP_LOOKS.absolute;
    for (const chart of [this.bounds, this.gap, this.partition]) chart.show(steps, seconds, this.whole.checked ? 0 : settled);
  }
}

/** @param {Steps} log @param {any} spec @returns {[string, string, string?][]} */
function headlines({ steps, seconds, progress, result, ended }, spec) {
  const { lower, upper, cells } = steps.at(-1) ?? {};
  const gap = format.gap(steps.at(-1) ?? {});
  const maximising = (spec?.solve ?? spec?.frontier)?.problem?.objective.startsWith("OBJECTIVE_MAX_");
  const inPart = progress?.part_count > 1 && `in part ${progress.part + 1} of ${progress.part_count}`;
  const [found, proven] = [inPart || `the best answer ${ended ? "found" : "so far"}`, inPart || "no answer can be better"];
  const doing = progress?.phase === "PHASE_RECEIVING" ? `${format.plural(progress.received_rows, "row")} in` : format.words(progress?.phase ?? "", "PHASE_");
  const part = progress?.part_count > 1 && !ended ? `part ${progress.part + 1} of ${progress.part_count}` : "";
  const iterations = result?.iterations ?? progress?.iteration;
  const after = iterations > 0 && `after ${format.plural(iterations, "iteration")}`;
  const nodes = Number(result?.nodes ?? progress?.nodes ?? 0);
  return [
    ["Lower bound", format.number(lower), lower !== undefined && (maximising ? found : proven)],
    ["Upper bound", format.number(upper), upper !== undefined && (maximising ? proven : found)],
    ["Gap", gap.text, gap.relative ? "of the larger bound" : "in the objective's units"],
    nodes > 0 ? ["Nodes", format.number(nodes), "of the branch and bound"] : ["Partition size", format.number(cells), after],
    ["Time", format.duration(seconds), [part, !ended && doing].filter(Boolean).join(", ")],
  ];
}

/** A sentence on how the work ended. @param {Steps} log @param {any} described */
function outcome({ error, result, state }, described) {
  if (error) return `${format.capital(error.message)}.`;
  if (result?.status === "SOLVE_STATUS_OPTIMAL") return "The bounds have met: this answer is optimal. Its report is below.";
  if (result) return `${result.message || "It has ended."} The report is below.`;
  if (state === "JOB_STATE_CANCELLED") return described.peer ? "It ended without an answer: it was stopped, or its caller left." : "It was stopped before it had an answer.";
  return "The answer went to the caller.";
}

/** @param {HTMLElement} section @param {string} id @param {any} result @param {AbortSignal} signal */
async function showReport(section, id, result, signal) {
  const download = (/** @type {string} */ label, /** @type {string} */ extension, /** @type {string} */ content) => {
    // This type makes it a file to save, never a page of this origin.
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    signal.addEventListener("abort", () => URL.revokeObjectURL(href));
    return html("a", { class: "button", href, download: `${id}.${extension}` }, label);
  };
  const downloads = html("div", { class: "downloads" }, download("Save the result as JSON", "json", JSON.stringify(result, null, 2)));
  section.append(html("div", { class: "top" }, html("h2", {}, "Report"), downloads));
  try {
    const report = (await persist(() => call("ReportService/GetReport", { id }, signal), signal)).html;
    const frame = html("iframe", { src: "frame.html", title: "Report", sandbox: "allow-scripts", load: () => frame.contentWindow.postMessage(report, "*") });
    addEventListener("message", ({ source, data }) => source === frame.contentWindow && (frame.height = Number(data)), { signal });
    downloads.prepend(download("Save the report", "html", report));
    section.append(frame);
  } catch (error) {
    if (signal.aborted || error.needsToken) throw error;
    section.append(html("p", { class: "problem", role: "alert" }, `The report cannot be drawn: ${error.message}.`));
  }
}
