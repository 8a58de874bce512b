// Read the front, and wire the views to one explorer.

import { written } from "./axis.js";
import { chartsOf } from "./charts.js";
import { Comparison } from "./compare.js";
import { byId, counted } from "./dom.js";
import { downloadCsv, downloadJson } from "./download.js";
import { Explorer } from "./explorer.js";
import { readFront } from "./front.js";
import { Rates } from "./rates.js";
import { Slider } from "./sliders.js";
import { groupsOf, groupViews } from "./variables.js";

function summaryOf({ count, gap, gapIsIn }) {
  const points = counted(count, "point");
  if (gap === null) {
    return `${points}. How far they are from the whole front is not proved.`;
  }
  const by = gap > 0 ? ` by more than ${written(100 * gap, 2)}% of each objective's range${gapIsIn}` : "";
  return `${points}. Nothing beats this front${by}.`;
}

function start(front) {
  const explorer = new Explorer(front);
  const groups = groupsOf(front);
  byId("summary").textContent = summaryOf(front.data);
  byId("warning").textContent = front.data.warning;
  byId("promise").textContent = front.navigation.isContinuous
    ? "The choice is a mixture of the points. It is feasible, and at least as good as the values shown."
    : "The choice snaps to the points, since what lies between them may not be feasible.";
  byId("pin").addEventListener("click", () => explorer.pin());
  byId("csv").addEventListener("click", () => downloadCsv(explorer));
  byId("json").addEventListener("click", () => downloadJson(explorer));
  document.querySelector("main").hidden = false;
  // The charts come first, since they measure their boxes before the others change the page.
  explorer.views = [
    ...chartsOf(explorer),
    ...front.axes.map((_, i) => new Slider(explorer, i)),
    new Rates(explorer),
    ...groupViews(explorer, groups),
    new Comparison(explorer, groups),
    { update: () => byId("notice").replaceChildren(explorer.notice) },
  ];
  explorer.show(null);
}

try {
  start(await readFront(JSON.parse(byId("data").textContent)));
} catch (error) {
  byId("summary").textContent =
    `This page could not be shown. It needs a browser from 2023 or later. (${error})`;
  throw error;
}
