// Gathers the events of a job or a call.

/** @typedef {{time: number, part: number, lower?: number, upper?: number, cells?: number, zero?: number}} Step */

/** The size up to which a result's objective is zero but for rounding. @param {any} result A SolveResult. */
function rounding({ objective, risk, risk_before = 0, positions }) {
  const terms = positions.reduce((sum, position) => sum + Math.abs(position.risk_contribution), 0);
  return objective === risk ? 1e-9 * Math.max(terms, Math.abs(risk_before)) : 0;
}

export class Steps {
  /** The moments at which a bound or the partition changed. @type {Step[]} */
  steps = [];
  /** The last event taken, after which a new connection goes on. */
  sequence = "0";
  seconds = 0;
  ended = false;
  /** @type {any} */ state;
  /** @type {any} */ progress;
  /** @type {any} */ result;
  /** @type {any} */ error;
  /** @type {any[]} */ #points = [];

  /** @param {any} event A WatchJobResponse. */
  take(event) {
    const { progress, point, result } = event.solve ?? event.frontier ?? event.regress ?? event.study ?? {};
    [this.sequence, this.state, this.error] = [event.sequence, event.state, event.error];
    this.ended = !["JOB_STATE_QUEUED", "JOB_STATE_RUNNING"].includes(event.state);
    if (progress) this.#step((this.progress = progress), progress.elapsed_seconds);
    if (point) this.#points.push(point);
    if (point) this.#step({ ...point.result, part: point.index }, this.seconds);
    if (this.ended && this.#points.length > 0 && !this.error) this.result = { ...result, points: this.#points };
    else if (result) this.result = result;
    if (result && event.solve) this.#step({ part: 0, ...result }, result.solve_seconds);
    if (result && event.solve && this.steps.length > 0) this.steps.at(-1).zero = rounding(result);
    if (result) this.seconds = Math.max(this.seconds, result.solve_seconds);
    const fit = result?.fits?.at(-1);
    if (fit) this.#step({ part: result.fits.length - 1, lower_bound: fit.lower_bound, upper_bound: fit.error }, this.seconds);
  }

  /** @param {any} figures A Progress or a SolveResult. @param {number} time */
  #step({ part, lower_bound, upper_bound, partition_size }, time) {
    const [lower, upper] = [lower_bound, upper_bound].map((bound) => (Number.isFinite(bound) ? bound : undefined));
    this.seconds = Math.max(this.seconds, time);
    const [last, cells] = [this.steps.at(-1), partition_size || undefined];
    if (last?.lower !== lower || last?.upper !== upper || last?.cells !== cells || (last && last.part !== part)) {
      this.steps.push({ time: this.seconds, part, lower, upper, cells });
    }
  }
}
