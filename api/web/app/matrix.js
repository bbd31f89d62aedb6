import { byId, element, fill, onChange } from "../dom.js";
import { number } from "../format.js";
import { field, patch } from "./patch.js";

/** The matrix as a heat map of one class's weight. A table, so that it can be read aloud. */
export class MatrixView {
  constructor() {
    /** @type {MatrixCell[]} */
    this.cells = [];
    this.now = { clients: 0, reads: 0 };
    this.listClasses = onChange(listClasses);
    byId("matrix-class").addEventListener("input", () => this.draw());
  }

  /** @param {MatrixCell[]} cells @param {Workload} workload */
  show(cells, workload) {
    this.cells = cells;
    this.now = { clients: workload.clients, reads: workload.read_share * 100 };
    this.listClasses(cells.length > 0 ? Object.keys(cells[0].weights) : []);
    this.draw();
  }

  draw() {
    byId("matrix-card").hidden = this.cells.length === 0;
    if (this.cells.length === 0) return;
    const name = field("matrix-class").value;
    const clients = axis(this.cells.map((cell) => cell.clients));
    const reads = axis(this.cells.map((cell) => cell.reads));
    const current = [nearest(clients, this.now.clients), nearest(reads, this.now.reads)];
    /** @param {number} count @param {number} share */
    const square = (count, share) => {
      const cell = this.cells.find((each) => each.clients === count && each.reads === share);
      if (!cell) return element("td", {}, "–");
      const weight = cell.weights[name] || 0;
      const isCurrent = this.now.clients > 0 && count === current[0] && share === current[1];
      const made = element("td", isCurrent ? { "aria-current": "true" } : {}, weight.toFixed(2));
      made.style.setProperty("--share", String(weight));
      return made;
    };
    patch(byId("matrix"), element("div.scroll", {}, element("table.heat", {},
      element("caption.muted", {}, "The outlined cell is nearest to the present workload."),
      element("tr", {}, element("th", { scope: "col" }, "Clients"), ...reads.map((share) =>
        element("th", { scope: "col" }, `${number(share)}% reads`))),
      ...clients.map((count) => element("tr", {},
        element("th", { scope: "row" }, number(count)),
        ...reads.map((share) => square(count, share)))))));
  }
}

/** @param {string[]} names */
function listClasses(names) {
  fill(byId("matrix-class"),
    ...names.map((name) => element("option", { value: name }, `Class ${name}`)));
}

/** @param {number[]} values */
function axis(values) {
  return [...new Set(values)].sort((left, right) => left - right);
}

/**
 * The higher on a tie, as the daemon looks it up.
 * @param {number[]} sorted
 * @param {number} to
 */
function nearest(sorted, to) {
  return sorted.reduce((best, each) => (Math.abs(each - to) <= Math.abs(best - to) ? each : best));
}
