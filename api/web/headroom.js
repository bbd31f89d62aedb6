import { answerLead, loadText, warningNotices } from "./answer.js";
import { Figure, seriesColour } from "./charts.js";
import { assumptions, card, element, tile } from "./dom.js";
import { milliseconds, number, percent, sentence } from "./format.js";
import { Pager, meter, table } from "./table.js";

const NEARLY_ALL = 0.9;

/** @param {PhaseHeadroom} phase */
function phaseName({ workload }) {
  return loadText(workload);
}

/** @param {Headroom} answer @param {PhaseHeadroom} phase */
function headroomTiles(answer, phase) {
  const { prediction, fill: fullest } = phase.now;
  const clients = phase.clients_within_goal;
  /**
   * @param {string} label @param {string | null} date @param {Maybe} days @param {boolean} known
   */
  const runsOut = (label, date, days, known) => {
    if (days === 0) return tile(label, "Already");
    if (date) return tile(label, date, "on the trend");
    return known ? tile(label, "Not in sight", "on the trend") :
      tile(label, "Unknown", "there is no trend yet");
  };
  return element("div.tiles", {},
    tile("Throughput used", percent(phase.used), `${number(prediction.requests_per_second)} of ` +
      `${number(prediction.peak_requests_per_second)} requests/s`),
    tile("Fullest disk", percent(fullest), `the limit is ${percent(answer.fill_limit)}`),
    tile("Runs out first", sentence(phase.runs_out_first), `with ${phaseName(phase)}`),
    clients !== null && tile(`Clients within ${milliseconds(answer.goal_seconds)}`,
      number(clients), `now ${phaseName(phase)}`),
    runsOut("Space runs out", phase.space_runs_out_on, phase.days_of_space,
      answer.trend_known.data),
    runsOut("Throughput runs out", phase.throughput_runs_out_on, phase.days_of_throughput,
      answer.trend_known.traffic));
}

/** @param {PhaseHeadroom[]} phases */
function usageChart(phases) {
  const classes = Object.keys(phases[0].now.classes).map((name, index) => ({
    label: `Class ${name}, busiest disk`,
    colour: seriesColour(index + 1),
    values: phases.map(({ now }) => 100 * now.classes[name].utilisation),
  }));
  const cluster =
    { label: "Cluster", colour: seriesColour(0), values: phases.map(({ used }) => 100 * used) };
  return new Figure("Used over peak, for the cluster and each class, in each phase")
    .showBars(phases.map(phaseName), "Used over peak, %", [cluster, ...classes], 100);
}

/** @param {PhaseHeadroom[]} phases */
function headroomTable(phases) {
  return table("Phases", [
    { heading: "Phase", cell: phaseName },
    { heading: "Weight", numeric: true, cell: (phase) => percent(phase.weight_share) },
    { heading: "Response", numeric: true,
      cell: ({ now }) => milliseconds(now.prediction.response_seconds) },
    { heading: "Clients that fit", numeric: true,
      cell: (phase) => number(phase.clients_within_goal) },
    { heading: "Used", cell: ({ used }) => meter(used, NEARLY_ALL) },
    { heading: "Bottleneck", cell: ({ bottleneck }) => bottleneck },
  ], phases);
}

/** @param {Headroom} answer @param {PhaseHeadroom} phase */
function diskPages(answer, phase) {
  const disks = Object.entries(phase.now.prediction.disks)
    .map(([id, { utilisation }]) => ({ ...answer.devices[id], utilisation, full: phase.fills[id] }))
    .sort((one, other) => other.utilisation - one.utilisation);
  /** @param {typeof disks} rows */
  const render = (rows) => table("Disks, busiest first", [
    { heading: "Disk", cell: (disk) => disk.name },
    { heading: "Class", cell: (disk) => disk.class },
    { heading: "Used over peak", cell: (disk) => meter(disk.utilisation, NEARLY_ALL) },
    { heading: "Fill", cell: (disk) => meter(disk.full, answer.fill_limit) },
  ], rows);
  return new Pager("loaded disks", 10, render).show(disks);
}

/** @param {Headroom} answer */
export function headroomView(answer) {
  const tightest = answer.phases.reduce((most, phase) => (phase.used > most.used ? phase : most));
  return [
    answerLead(tightest.summary),
    ...warningNotices(answer.warnings),
    headroomTiles(answer, tightest),
    card("By phase", usageChart(answer.phases), headroomTable(answer.phases)),
    card(`Disks, with ${phaseName(tightest)}`, diskPages(answer, tightest)),
    assumptions(answer.assumptions),
  ];
}
