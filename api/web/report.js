// The entry point of a report that is one file.
import { byId, fill } from "./dom.js";

/** @param {(answer: any) => import("./dom.js").Child[]} view */
export function showReport(view) {
  const { title, answer } = JSON.parse(byId("data").textContent || "");
  document.title = title;
  fill(byId("title"), title);
  fill(byId("view"), ...view(answer));
}
