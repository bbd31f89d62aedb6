import { Figure } from "./charts.js";
import { element, fill, tile } from "./dom.js";
import { counted, duration, percent, sentence } from "./format.js";
import { priceTable, priceTiles } from "./price.js";
import { table } from "./table.js";

/** @typedef {{before: ClassShare, after: ClassShare}} ClassChange */

/** A plan's predicted before and after. */
export class Comparison {
  constructor() {
    this.figure = new Figure("The load on the busiest disk of each class, before and after");
    this.node = element("div.stack");
  }

  /** @param {Plan} plan */
  show(plan) {
    const changes = plan.before.classes.map((before) => ({
      before, after: plan.after.classes.find(({ name }) => name === before.name) || before,
    }));
    fill(this.node,
      headlineTiles(plan),
      priceTable(plan),
      ...plan.warnings.map((warning) => element("p.notice.warn", {}, sentence(warning))),
      element("div.columns.even", {}, this.figure.node, classChangeTable(changes)));
    /** @param {"before" | "after"} when */
    const loads = (when) => changes.map((change) => Math.round(change[when].max_utilisation * 100));
    this.figure.showBars(changes.map(({ before }) => before.name), "Busiest disk's load, %", [
      { label: "Before", colour: "before", values: loads("before") },
      { label: "After", colour: "accent", values: loads("after") },
    ], 100);
  }
}

/** @param {Plan} plan */
function headlineTiles(plan) {
  const { before, after } = plan;
  const losing = plan.partitions_losing_domains;
  const downtimes = [before, after].map((each) => duration(3600 * each.downtime_hours));
  return element("div.tiles", {},
    ...priceTiles(plan),
    tile("An object's downtime", downtimes[1],
      downtimes[0] === downtimes[1] ? "a year, as now" : `a year, from ${downtimes[0]}`),
    tile("Failure domains", losing ? "Reduced" : "Kept",
      losing ? `for ${counted(losing, "partition")}` : "for every partition"));
}

/** @param {ClassChange[]} changes */
function classChangeTable(changes) {
  /**
   * @param {string} heading
   * @param {"replica_share" | "read_share" | "max_utilisation" | "max_fill"} key
   * @returns {import("./table.js").Column<ClassChange>}
   */
  const shift = (heading, key) => ({
    heading,
    numeric: true,
    cell: ({ before, after }) => `${percent(before[key])} → ${percent(after[key])}`,
  });
  return table("Classes, before and after", [
    { heading: "Class", cell: ({ before }) => before.name },
    shift("Data", "replica_share"),
    shift("Reads", "read_share"),
    shift("Load", "max_utilisation"),
    shift("Fill", "max_fill"),
  ], changes);
}
