import { Figure, seriesColour } from "./charts.js";
import { assumptions, element } from "./dom.js";

/** @typedef {{label: string, expected: number | null, took?: number | null}} StepTime */

/** The time of each step, as expected and as it was. Keep one, so that its canvas is reused. */
export class StepTimes {
  constructor() {
    this.figure = new Figure("The time that each step takes");
    this.node = element("div.stack");
  }

  /** @param {StepTime[]} steps @param {string} expectation its name @param {string} basis */
  show(steps, expectation, basis) {
    const longest = Math.max(...steps.flatMap(({ expected, took }) => [expected || 0, took || 0]));
    const [unit, seconds] = longest > 10800 ? ["Hours", 3600]
      : longest > 180 ? ["Minutes", 60] : ["Seconds", 1];
    /** @param {string} label @param {"expected" | "took"} key @param {number} index */
    const series = (label, key, index) => ({
      label, colour: seriesColour(index),
      values: steps.map((step) => (step[key] || 0) / seconds) });
    const bars = [series(expectation, "expected", 0)];
    if (steps.some(({ took }) => took)) bars.push(series("Took", "took", 1));
    this.node.replaceChildren(this.figure.node, assumptions(basis));
    this.figure.showBars(steps.map(({ label }) => label), unit, bars);
    return this.node;
  }

  /** @param {Step[]} made @param {Forecast | null} forecast of those to come */
  showRollout(made, forecast) {
    /** @type {StepTime[]} */
    const steps = made.map((step, index) => ({
      label: String(index + 1), expected: step.estimated_seconds,
      took: step.arrived_at && step.arrived_at - step.started_at }));
    let next = steps.length + 1;
    for (const { count, seconds } of forecast ? forecast.steps : []) {
      const label = count > 1 ? `${next}–${next + count - 1}` : `${next}`;
      steps.push({ label, expected: seconds });
      next += count;
    }
    return this.show(steps, "Expected", forecast && forecast.timed_steps === 0
      ? "No step has been timed yet, so disks are taken to move data at the configured rate."
      : "Clients load the disks as they did in earlier steps, and no other gate closes.");
  }
}
