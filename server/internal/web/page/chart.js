// Draws steps against time, as SVG at the size of the screen's pixels.

import { fill, html, svg } from "./dom.js";
import { duration } from "./format.js";

/** @typedef {import("./steps.js").Step} Step */
/** @typedef {{label: string, style: string, value: (step: Step) => number | undefined}} Series */

const MARGIN = { top: 10, right: 14, bottom: 26 };
const CHARACTER_WIDTH = 7;

/** About so many round numbers from low to high. @param {number} low @param {number} high @param {number} most */
function ticks(low, high, most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  return multiples([1, 2, 5, 10].find((m) => m * power >= least) * power, low, high);
}

/** @param {number} stride @param {number} low @param {number} high */
function multiples(stride, low, high) {
  const first = Math.ceil(low / stride);
  return Array.from({ length: Math.floor(high / stride) - first + 1 }, (_, i) => (first + i) * stride + 0);
}

/** @param {number} seconds @param {number} most */
function timeTicks(seconds, most) {
  const stride = seconds / most > 10 && [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200].find((s) => s * most >= seconds);
  return stride ? multiples(stride, 0, seconds) : ticks(0, seconds, most);
}

export class Chart {
  /** @type {Step[]} */
  #steps = [];
  #now = 0;
  #from = 0;
  /** The step that the pointer or the arrow keys have picked. @type {number | undefined} */
  #picked;
  /** The time at a distance from the left edge. @type {(x: number) => number} */
  #timeAt = () => 0;

  /**
   * @param {object} look
   * @param {string} look.title
   * @param {Series[]} look.series The space between two is shaded.
   * @param {(value: number) => string} look.write
   * @param {"linear" | "count" | "log"} look.scale
   * @param {HTMLElement} [look.control]
   */
  constructor(look) {
    this.look = look;
    this.legend = html("div", { class: "legend" });
    this.spoken = html("span", { class: "unseen", "aria-live": "polite" });
    this.drawing = svg("svg", { "aria-hidden": "true" });
    this.plot = html("div", {
      class: "plot", tabindex: 0, role: "application", "aria-roledescription": "chart",
      "aria-label": `${look.title}. The arrow keys read out its steps.`,
      pointermove: (event) => this.#point(event), pointerdown: (event) => this.#point(event),
      pointerleave: () => this.#pick(undefined), blur: () => this.#pick(undefined), keydown: (event) => this.#press(event),
    }, this.drawing);
    const caption = html("figcaption", {}, html("h2", {}, look.title), look.control);
    this.element = html("figure", { class: "card" }, caption, this.legend, this.plot, this.spoken);
    new ResizeObserver(() => this.#draw()).observe(this.plot);
  }

  /**
   * @param {Step[]} steps
   * @param {number} now The last step lasts until this time.
   * @param {number} from Steps before this one may leave the scale.
   */
  show(steps, now, from) {
    [this.#steps, this.#now, this.#from] = [steps, now, from];
    this.#draw();
  }

  /** @param {PointerEvent} event */
  #point(event) {
    const time = this.#timeAt(event.clientX - this.plot.getBoundingClientRect().left);
    this.#pick(Math.max(0, this.#steps.findLastIndex((step) => step.time <= time)));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const last = this.#steps.length - 1;
    const at = this.#picked ?? last;
    const next = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: last }[event.key];
    if (next === undefined || event.altKey) return;
    event.preventDefault();
    this.#pick(Math.max(0, Math.min(last, next)));
    fill(this.spoken, [...this.legend.children].map((item) => item.textContent).join(", "));
  }

  /** @param {number | undefined} index */
  #pick(index) {
    this.#picked = index;
    this.#draw();
  }

  /** The vertical axis: where a value lies from 0 to 1, and the values to mark. @param {number} most */
  #scale(most) {
    const { series, scale } = this.look;
    let [low, high] = [Infinity, -Infinity];
    for (const step of this.#steps.slice(this.#from)) {
      for (const value of series.map((each) => each.value(step))) {
        if (value !== undefined && (scale !== "log" || value > 0)) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    if (low > high) return undefined;
    if (scale === "log") {
      [low, high] = [Math.ceil(Math.log10(low)) - 1, Math.ceil(Math.log10(high))];
      const powers = multiples(Math.ceil((high - low) / most), low, high).map((power) => 10 ** power);
      const marks = high - low === 1 ? [1, 2, 5, 10].map((m) => m * 10 ** low) : powers;
      return { place: (value) => Math.max(0, (Math.log10(value) - low) / (high - low)), marks };
    }
    // Bounds that agree to rounding still need an axis with some height.
    const room = Math.max(0.08 * (high - low), 1e-5 * Math.abs(high)) || 1;
    [low, high] = scale === "count" ? [0, Math.max(most, 1.1 * high)] : [low - room, high + room];
    return { place: (value) => (value - low) / (high - low), marks: ticks(low, high, most) };
  }

  #draw() {
    const { series, write } = this.look;
    const picked = this.#steps[this.#picked];
    const read = picked ?? this.#steps.at(-1);
    fill(
      this.legend,
      ...series.map(({ label, style, value }) =>
        html("span", {}, html("i", { class: style }), `${label} `, html("b", {}, write(read && value(read))))),
      picked && html("span", {}, `at ${duration(picked.time)}`),
    );

    const { clientWidth: width, clientHeight: height } = this.plot;
    const scale = this.#scale(Math.max(3, Math.floor(height / 45)));
    if (width === 0) return;
    if (!scale) {
      const why = read && series[0].value(read) === 0 ? "Closed from the start" : "Nothing to draw";
      return fill(this.drawing, svg("text", { x: width / 2, y: height / 2, class: "middle" }, why));
    }
    const labels = scale.marks.map(write);
    const left = 12 + CHARACTER_WIDTH * Math.max(4, ...labels.map((label) => label.length));
    const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
    const span = Math.max(this.#now, 1e-3);
    const x = (/** @type {number} */ time) => Math.round(left + ((right - left) * time) / span);
    // A value far off the scale is drawn just outside the frame, which hides it.
    const y = (/** @type {number} */ value) => bottom - (bottom - MARGIN.top) * Math.max(-0.5, Math.min(1.5, scale.place(value)));
    this.#timeAt = (at) => (span * (at - left)) / (right - left);

    const runs = this.#runs(x);
    const dots = read ? series.filter(({ value }) => y(value(read)) >= MARGIN.top && y(value(read)) <= bottom) : [];
    const [frameTop, frameHeight] = [MARGIN.top - 1, bottom - MARGIN.top + 2];
    fill(
      this.drawing,
      ...scale.marks.flatMap((mark, i) => [
        svg("line", { x1: left, x2: right, y1: y(mark), y2: y(mark), class: "grid" }),
        svg("text", { x: left - 8, y: y(mark) + 4, class: "end" }, labels[i]),
      ]),
      svg("line", { x1: left, x2: right, y1: bottom, y2: bottom, class: "axis" }),
      ...timeTicks(span, Math.max(2, Math.floor((right - left) / 90))).map((time) =>
        svg("text", { x: x(time), y: height - 6, class: x(time) > width - 30 ? "end" : "middle" }, duration(time))),
      svg(
        "svg",
        { y: frameTop, width, height: frameHeight, viewBox: `0 ${frameTop} ${width} ${frameHeight}` },
        series.length === 2 && svg("path", { class: "band", d: band(runs, series, y) }),
        ...series.map(({ style, value }) => svg("path", { class: `line ${style}`, d: line(runs, value, y) })),
        picked && svg("line", { x1: x(picked.time), x2: x(picked.time), y1: 0, y2: bottom, class: "axis" }),
      ),
      ...dots.map(({ style, value }) => svg("circle", { cx: x(picked?.time ?? this.#now), cy: y(value(read)), r: 4, class: style })),
    );
  }

  /** The steps that last for a pixel or more, and the last, with where they begin and end. @param {(time: number) => number} x */
  #runs(x) {
    const steps = this.#steps;
    return steps
      .map((step, i) => ({ step, start: x(step.time), end: x(steps[i + 1]?.time ?? this.#now) }))
      .filter(({ start, end }, i) => end > start || i === steps.length - 1);
  }
}

/** @typedef {{step: Step, start: number, end: number}} Run */

/** A staircase, broken where the value is unknown or a part ends. @param {Run[]} runs @param {Series["value"]} value @param {(value: number) => number} y */
function line(runs, value, y) {
  return runs.map(({ step, start, end }, i) => {
    if (value(step) === undefined) return "";
    const before = runs[i - 1]?.step;
    const joined = before && value(before) !== undefined && before.part === step.part;
    return `${joined ? "V" : `M${start},`}${y(value(step)).toFixed(1)}H${end}`;
  }).join("");
}

/** @param {Run[]} runs @param {Series[]} series @param {(value: number) => number} y */
function band(runs, series, y) {
  return runs.map(({ step, start, end }) => {
    const [a, b] = series.map(({ value }) => value(step));
    return a === undefined || b === undefined ? "" : `M${start},${y(a).toFixed(1)}H${end}V${y(b).toFixed(1)}H${start}Z`;
  }).join("");
}
