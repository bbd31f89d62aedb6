import { Comparison } from "./comparison.js";
import { card, element, pill } from "./dom.js";
import { number, sentence, words } from "./format.js";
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
 * @param {{plan: Plan, step_moves: number[], devices_before: DeviceState[],
 *          devices_after: DeviceState[]}} data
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
    data.step_moves.length > 0 && card("Steps", element("div.row", {},
      ...data.step_moves.map((moves, index) =>
        pill(`${index + 1}: ${number(moves)} replicas`, "active")))),
    card("Disks", new Pager("disks", 50, deviceChangeTable).show(devices)),
  ];
}
