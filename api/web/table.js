import { button, element, fill } from "./dom.js";
import { number, percent } from "./format.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} heading
 * @property {(row: Row) => import("./dom.js").Child} cell
 * @property {boolean} [numeric]
 * @property {string} [role] a class of its cells; "prose" keeps a column of sentences wide
 * @property {HTMLElement} [control] stands in place of the heading
 * @property {"ascending" | "descending"} [sorted]
 */

/**
 * @template Row
 * @param {string} label for screen readers
 * @param {Column<Row>[]} columns
 * @param {Row[]} rows
 * @param {(row: Row) => Record<string, string>} attributesOf each row's
 */
export function table(label, columns, rows, attributesOf = () => ({})) {
  /** @param {string} tag @param {Column<Row>} column */
  const styled = (tag, { numeric, role }) =>
    [tag, numeric && "numeric", role].filter(Boolean).join(".");
  const headings = columns.map((column) => element(styled("th", column),
    { scope: "col", ...(column.sorted && { "aria-sort": column.sorted }) },
    column.control || column.heading));
  const lines = rows.map((row) =>
    element("tr", attributesOf(row), ...columns.map((column) =>
      element(styled("td", column), { "data-label": column.heading }, column.cell(row)))));
  return element("div.scroll", {},
    element("table", { "aria-label": label },
      element("thead", {}, element("tr", {}, ...headings)),
      element("tbody", {}, ...lines)));
}

/**
 * A bar with its percentage.
 * @param {import("./format.js").Figure} share 0 to 1
 * @param {number} limit from which it is drawn as a warning
 */
export function meter(share, limit = Infinity) {
  const bar = element((share || 0) >= limit ? "span.bar.over" : "span.bar");
  bar.style.setProperty("--share", String(Math.min(1, share || 0)));
  return element("span.meter", {}, bar, element("span", {}, percent(share)));
}

/**
 * Shows a long list a page at a time, so that the page's size does not grow with the cluster's.
 * @template Row
 */
export class Pager {
  /**
   * @param {string} noun what the rows are, in the plural
   * @param {number} pageSize
   * @param {(rows: Row[]) => Node} render
   */
  constructor(noun, pageSize, render) {
    this.noun = noun;
    this.pageSize = pageSize;
    this.render = render;
    this.page = 0;
    /** @type {Row[]} */
    this.rows = [];
    this.node = element("div");
  }

  /** @param {Row[]} rows @param {number} page */
  show(rows, page = this.page) {
    const pages = Math.max(1, Math.ceil(rows.length / this.pageSize));
    this.rows = rows;
    this.page = Math.max(0, Math.min(page, pages - 1));
    const first = this.page * this.pageSize;
    const shown = rows.slice(first, first + this.pageSize);
    const range = `${number(first + 1)}–${number(first + shown.length)}`;
    fill(this.node, this.render(shown), pages > 1 && element("div.pager", {},
      element("span.muted", {}, `${range} of ${number(rows.length)} ${this.noun}`),
      button("Previous", () => this.show(rows, this.page - 1), { key: `previous ${this.noun}` }),
      button("Next", () => this.show(rows, this.page + 1), { key: `next ${this.noun}` })));
    return this.node;
  }
}
