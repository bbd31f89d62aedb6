import { Comparison } from "./comparison.js";
import { card, element, pill } from "./dom.js";
import { StepTimes } from "./durations.js";
import { duration, number, sentence, words } from "./format.js";
import { Pager, meter, table } from "./table.js";

/** @param {{before: DeviceState, after: DeviceState}[]} rows */
function deviceChangeTable(rows) {
  return table("Disks, before and after", [
    { heading: "Server", cell: ({ before }) => before.host },
    { heading: "Disk", cell: ({ before }) => before.device },
    { heading: "Weight", numeric: true,
      cell: ({ before, after }) => `${number(before.weight)} → ${number(after.weight)}` },
    { heading: "Replicas", numeric: true,
      cell: ({ before, after }) => `${number(before.replicas)} → ${number(after.replicas)}` },
    { heading: "Load before", cell: ({ before }) => meter(before.utilisation, 0.9) },
    { heading: "Load after", cell: ({ after }) => meter(after.utilisation, 0.9) },
  ], rows);
}

/**
 * @typedef {{steps: {moves: number, least_copy_seconds: Maybe, estimated_seconds: Maybe}[],
 *            least_seconds: Maybe, estimated_seconds: Maybe}} PlannedSteps
 */

/** @param {PlannedSteps} planned */
function stepsCard({ steps, least_seconds: least, estimated_seconds: estimated }) {
  const times = steps.map((step, index) =>
    ({ label: String(index + 1), expected: step.estimated_seconds || step.least_copy_seconds }));
  const [bound, basis] = estimated
    ? ["About", "Clients load the disks as they did in the timed steps."]
    : ["At least", "Only copying takes time, and no client competes for the disks."];
  return card("Steps",
    element("div.row", {}, ...steps.map(({ moves }, index) =>
      pill(`${index + 1}: ${number(moves)} ${moves === 1 ? "replica" : "replicas"}`, "active"))),
    least !== null && element("p", {},
      `${bound} ${duration(estimated || least)} in all, with the waits for min_part_hours.`),
    least !== null && new StepTimes().show(times, bound, basis));
}

/**
 * @param {PlannedSteps & {plan: Plan, devices_before: DeviceState[],
 *                         devices_after: DeviceState[]}} data
 */
export function planView(data) {
  const afterById = new Map(data.devices_after.map((device) => [device.id, device]));
  const devices = data.devices_before.map((before) =>
    ({ before, after: afterById.get(before.id) || { ...before, weight: 0, replicas: 0 } }));
  const comparison = new Comparison();
  comparison.show(data.plan);
  return [
    card(sentence(words(data.plan.outcome)),
      element("p", {}, sentence(data.plan.reason)), comparison.node),
    data.steps.length > 0 && stepsCard(data),
    card("Disks", new Pager("disks", 50, deviceChangeTable).show(devices)),
  ];
}
