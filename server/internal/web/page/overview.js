// The lists of calls, jobs and sets.

import { call, pause, persist, work } from "./api.js";
import { begin, fill, html, name, pill } from "./dom.js";
import * as format from "./format.js";

const REFRESH_MS = 2000;
const PAGE_SIZE = 20;

/** @typedef {{title: string, cell: (item: any) => import("./dom.js").Child, style?: string}} Column */

/** A table that is updated in place, so that the focus stays where it is. */
class List {
  /** How many items the user has asked to see. */
  wanted = PAGE_SIZE;
  /** @type {Map<string, HTMLTableRowElement>} */
  #rows = new Map();

  /** @param {string} heading @param {string} empty @param {Column[]} columns @param {() => void} refresh */
  constructor(heading, empty, columns, refresh) {
    this.columns = columns;
    this.body = html("tbody");
    const titles = columns.map(({ title, style }) => html("th", { scope: "col", class: style }, html("span", {}, title)));
    this.table = html("table", { "aria-label": heading }, html("thead", {}, html("tr", {}, ...titles)), this.body);
    this.empty = html("p", { class: "hint" }, empty);
    const showMore = () => {
      this.wanted += 5 * PAGE_SIZE;
      refresh();
    };
    this.more = html("button", { click: showMore }, "Show more");
    this.element = html("section", { class: "card" }, html("h2", {}, heading), this.table, this.empty, this.more);
  }

  /** @param {{items: any[], more?: boolean}} page */
  show({ items, more }) {
    const ids = new Set(items.map((item) => item.id));
    for (const [id, row] of this.#rows) {
      if (!ids.has(id) && this.#rows.delete(id)) row.remove();
    }
    items.forEach((item, i) => {
      const row = this.#rows.get(item.id) ?? html("tr", {}, ...this.columns.map(({ style }) => html("td", { class: style })));
      this.#rows.set(item.id, row);
      this.columns.forEach(({ cell }, j) => fill(row.cells[j], cell(item)));
      if (this.body.rows[i] !== row) this.body.insertBefore(row, this.body.rows[i] ?? null);
    });
    [this.table.hidden, this.empty.hidden, this.more.hidden] = [items.length === 0, items.length > 0, !more];
  }
}

/** @param {string} method @param {string} key @param {object} filter @param {number} wanted @param {AbortSignal} signal */
async function newest(method, key, filter, wanted, signal) {
  const items = [];
  let page_token = "";
  do {
    const page = await call(method, { ...filter, page_size: wanted - items.length, page_token }, signal);
    items.push(...page[key]);
    page_token = page.next_page_token;
  } while (page_token && items.length < wanted);
  return { items, more: page_token !== "" };
}

/** The newest jobs and all that are running, those with their progress. @param {number} wanted @param {AbortSignal} signal */
async function listJobs(wanted, signal) {
  const { items, more } = await newest("JobService/ListJobs", "jobs", {}, wanted, signal);
  if (more) {
    const running = await newest("JobService/ListJobs", "jobs", { state: "JOB_STATE_RUNNING" }, 1000, signal);
    items.push(...running.items.filter((job) => job.id < items.at(-1).id));
  }
  const detailed = items.map((job) => (job.state === "JOB_STATE_RUNNING" ? work(job.id).get(signal).catch(() => job) : job));
  return { items: await Promise.all(detailed), more };
}

/** @param {any} item A job or a call. */
function progress({ progress, end_time, start_time, create_time, method }) {
  const began = method ? create_time : start_time;
  if (end_time) return began && format.duration((new Date(end_time) - new Date(began)) / 1000);
  if (!progress) return "";
  if (progress.phase === "PHASE_RECEIVING") return `${format.plural(progress.received_rows, "row")} in`;
  const gap = format.gap({ lower: progress.lower_bound, upper: progress.upper_bound });
  const reached = progress.part_count ? `part ${progress.part + 1} of ${progress.part_count}` : gap.width !== undefined && `gap ${gap.text}`;
  return [format.duration(progress.elapsed_seconds), reached].filter(Boolean).join(", ");
}

/** @param {HTMLElement} view @param {any} server @param {AbortSignal} signal */
export async function showOverview(view, server, signal) {
  let wake = () => {};
  const refresh = () => wake();
  const problem = html("p", { class: "problem", role: "alert" });

  /** Rows move as work arrives, so this asks which one was meant. @param {any} item */
  async function stop(item) {
    if (!confirm(`Stop ${format.title(item)}, and keep its best answer so far?`)) return;
    fill(problem, await work(item.id).cancel(signal).then(() => "", (error) => `It was not stopped: ${error.message}.`));
    refresh();
  }
  const stopButton = (/** @type {any} */ item) =>
    !item.end_time && !item.cancel_requested && html("button", { "aria-label": `Stop ${format.title(item)}`, click: () => stop(item) }, "Stop");
  const link = (/** @type {any} */ item, /** @type {string} */ title) => html("a", { href: `#/${item.id}` }, name(title));
  // An administrator can list another owner's set, but not open it.
  const setName = (/** @type {any} */ set) => (set.owner === server.owner ? link(set, format.setTitle(set)) : name(format.setTitle(set)));
  const owner = server.administrator ? [{ title: "Owner", cell: (item) => name(item.owner), style: "owner" }] : [];
  const workColumns = (/** @type {Column} */ own) => [
    { title: "Name", cell: (item) => link(item, format.title(item)), style: "name" },
    ...owner,
    { title: "State", cell: (item) => pill(format.state(item)), style: "state" },
    { title: "Progress", cell: progress, style: "progress" },
    own,
    { title: "Created", cell: (item) => format.moment(item.create_time), style: "wide" },
    { title: "Actions", cell: stopButton, style: "actions" },
  ];

  const calls = new List(
    "Calls",
    "No call is running. A solve shows here while its caller waits, and for a few minutes after.",
    workColumns({ title: "From", cell: (item) => item.peer, style: "wide" }),
    refresh,
  );
  const jobs = new List(
    "Jobs",
    "There are no jobs. Add --detach to a command, or open a scenario set and start one there.",
    workColumns({ title: "Kind", cell: (item) => format.words(item.kind, "JOB_KIND_"), style: "wide" }),
    refresh,
  );
  const setState = (/** @type {any} */ set) =>
    set.state === "SCENARIO_SET_STATE_READY" ? { word: set.temporary ? "Temporary" : "Ready", tone: "quiet" } : { word: "Uploading", tone: "live" };
  const sets = new List("Scenario sets", "There are no sets. Store one with: tailopt scenarios upload FILE", [
    { title: "Name", cell: setName, style: "name" },
    ...owner,
    { title: "State", cell: (set) => pill(setState(set)), style: "state" },
    { title: "Scenarios × instruments", cell: (set) => `${format.count(set.row_count)} × ${format.count(set.column_count)}`, style: "progress" },
    { title: "Size", cell: (set) => format.bytes(set.size_bytes), style: "wide" },
    { title: "Created", cell: (set) => format.moment(set.create_time), style: "wide" },
    { title: "Actions", cell: () => "", style: "actions" },
  ], refresh);

  for (let first = true; ; first = false) {
    const woken = new Promise((resolve) => (wake = resolve));
    const [callList, jobPage, setPage] = await persist(() => Promise.all([
      call("CallService/ListCalls", { include_ended: true }, signal),
      listJobs(jobs.wanted, signal),
      newest("ScenarioSetService/ListScenarioSets", "scenario_sets", {}, sets.wanted, signal),
    ]), signal);
    const running = callList.calls.filter((item) => !item.end_time);
    const ended = callList.calls.filter((item) => item.end_time);
    const shown = calls.wanted - PAGE_SIZE + 5; // a busy desk's last calls must not bury its jobs
    calls.show({ items: [...running, ...ended.slice(0, shown)], more: ended.length > shown });
    jobs.show(jobPage);
    sets.show(setPage);
    if (first) {
      begin(view, server.administrator ? "Everyone's work" : "Your work");
      const footer = html("p", { class: "hint" }, `tailopt ${server.version} on ${format.plural(server.cores, "core")}`);
      view.append(problem, calls.element, jobs.element, sets.element, footer);
    }
    await Promise.race([pause(REFRESH_MS, signal), woken]);
  }
}
