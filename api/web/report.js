// The entry point of a report that is one file.
import { warningNotices } from "./answer.js";
import { byId, card, element, fill } from "./dom.js";

/** @param {(answer: any) => import("./dom.js").Child[]} view */
export function showReport(view) {
  const { title, answer, command, time, warnings } = JSON.parse(byId("data").textContent || "");
  /** @type {string[]} */
  const shownByTheView = answer.warnings || [];
  /** @param {string} warning */
  const isNew = (warning) => !shownByTheView.includes(warning);
  document.title = title;
  fill(byId("title"), title);
  fill(byId("view"),
    ...warningNotices(warnings.filter(isNew)),
    ...view(answer),
    command && card("Inputs", element("p", {}, `This report was made at ${time} by:`),
      element("code.name", {}, command)));
}
