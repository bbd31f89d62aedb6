import { Figure, seriesColour } from "./charts.js";
import { assumptions, card, element, pill } from "./dom.js";
import { bytes, number, percent, sentence } from "./format.js";
import { table } from "./table.js";

/**
 * @typedef {{mean: number, margin: number | null}} Estimate
 * @typedef {Estimate & {difference?: Estimate, change_percent?: Estimate | null,
 *                       verdict?: string}} Measured
 * @typedef {{name: string, errors: number, measures: Record<string, Measured | null>}} Contestant
 * @typedef {{clients: number, reads: number, rounds: number, results: Contestant[]}} Contest
 * @typedef {{key: string, label: string}} MeasureKind
 * @typedef {{name: string, replicas_moved: number, share_moved: number, dispersion: number}} Setup
 */

const CHARTED = ["requests_per_second", "read_mean_ms", "write_mean_ms"];

/** @param {Estimate} estimate @param {string} unit */
function withMargin({ mean, margin }, unit = "") {
  return `${number(mean)}${unit}${margin === null ? "" : ` ± ${number(margin)}`}`;
}

/** @param {Contest} workload */
function workloadName({ clients, reads }) {
  return `${clients} ${clients === 1 ? "client" : "clients"}, ${reads}% reads`;
}

/** @param {Measured | null} measured */
function measuredCell(measured) {
  if (!measured) return number(null);
  const { difference, change_percent: change, verdict = "" } = measured;
  if (!difference) return withMargin(measured);
  const tone = verdict === "better" ? "good" : (verdict === "worse" ? "bad" : "plain");
  const sign = difference.mean > 0 ? "+" : "";
  return element("div", {}, withMargin(measured), element("div", {},
    pill(`${sign}${change ? withMargin(change, "%") : withMargin(difference)}: ${verdict}`, tone)));
}

/** @param {MeasureKind} kind @param {Contest[]} workloads */
function measureChart({ key, label }, workloads) {
  const series = workloads[0].results.map(({ name }, index) => {
    const measured = workloads.map(({ results }) => results[index].measures[key]);
    /** @type {([number, number] | null)[]} */
    const intervals = measured.map((each) => (each && each.margin !== null
      ? [Math.max(0, each.mean - each.margin), each.mean + each.margin] : null));
    const values = measured.map((each) => each && each.mean);
    return { label: name, colour: seriesColour(index), values, intervals };
  });
  const figure = new Figure(`${sentence(label)} of each configuration; the tables have the values`);
  return series.some(({ values }) => values.some((value) => value !== null))
    && card(sentence(label), figure.showBars(workloads.map(workloadName), label, series));
}

/** @param {Contest} workload @param {MeasureKind[]} kinds */
function workloadCard(workload, kinds) {
  const name = workloadName(workload);
  return card(name, table(name, [
    { heading: "Measure", cell: ({ label }) => sentence(label) },
    ...workload.results.map(({ name: heading, measures }) => ({
      heading, numeric: true,
      cell: (/** @type {MeasureKind} */ { key }) => measuredCell(measures[key]),
    })),
  ], kinds), element("p.muted", {}, `Complete rounds: ${workload.rounds}.`));
}

/**
 * @param {{configurations: Setup[], workloads: Contest[], measures: MeasureKind[], seconds: number,
 *          warm_up_seconds: number, object_bytes: number, interrupted: boolean}} data
 */
export function evaluationView(data) {
  return [
    data.interrupted && element("p", {}, pill("Interrupted: some rounds are missing", "warn")),
    ...data.measures.filter(({ key }) => CHARTED.includes(key))
      .map((kind) => measureChart(kind, data.workloads)),
    ...data.workloads.map((workload) => workloadCard(workload, data.measures)),
    card("Data to move", table("Data to move", [
      { heading: "Configuration", cell: ({ name }) => name },
      { heading: "Replicas", numeric: true, cell: (each) => number(each.replicas_moved) },
      { heading: "Of all data", numeric: true, cell: (each) => percent(each.share_moved) },
      { heading: "Dispersion", numeric: true, cell: (each) => number(each.dispersion) },
    ], data.configurations)),
    assumptions(`each run was measured for ${data.seconds} s after ${data.warm_up_seconds} s, `
      + `with objects of ${bytes(data.object_bytes)}. Whiskers and ± are 95% Student t intervals. `
      + `Changes are from ${data.configurations[0].name}, paired by round, so one can be `
      + "significant although the whiskers overlap."),
  ];
}
