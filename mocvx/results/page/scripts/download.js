// The choice and the pins as a file, with every digit, in the model's own units.

import { html } from "./dom.js";

const BYTE_ORDER_MARK = "\ufeff"; // without it Excel misreads letters beyond ASCII

function chosen(explorer) {
  return [{ ...explorer.choice, name: "your choice" }, ...explorer.pins];
}

function save(name, type, text) {
  const url = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

export function downloadCsv(explorer) {
  const { front } = explorer;
  const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
  const rows = chosen(explorer).map((choice) => {
    const x = front.x(choice);
    const entries = front.data.variables.flatMap(({ start, imaginary, entries }) =>
      entries.map((_, k) =>
        imaginary === null ? x[start + k] : complexText(x[start + k], x[imaginary + k]),
      ),
    );
    return [...front.values(choice), quoted(choice.name), ...entries];
  });
  const text = [front.data.csvHeader.map(quoted), ...rows].map((row) => `${row.join(",")}\r\n`).join("");
  save("choice.csv", "text/csv", (/\P{ASCII}/u.test(text) ? BYTE_ORDER_MARK : "") + text);
}

function complexText(real, imaginary) {
  return `(${real}${imaginary < 0 ? "" : "+"}${imaginary}j)`;
}

export function downloadJson(explorer) {
  const { front } = explorer;
  const choices = chosen(explorer).map((choice) => {
    const [x, values] = [front.x(choice), front.values(choice)];
    return {
      name: choice.name,
      is_mixture: choice.parts.length > 1,
      objectives: Object.fromEntries(front.axes.map((axis, i) => [axis.name, values[i]])),
      variables: Object.fromEntries(
        front.data.variables.map((variable) => [variable.name, shaped(x, variable)]),
      ),
    };
  });
  const labelled = front.data.variables.filter((variable) => variable.hasLabels);
  const labels = Object.fromEntries(labelled.map((variable) => [variable.name, variable.entries]));
  save("choice.json", "application/json", `${JSON.stringify({ choices, labels }, null, 1)}\n`);
}

function shaped(x, { shape, start, imaginary }) {
  const real = nested(x, shape, start, 1);
  return imaginary === null ? real : { real, imaginary: nested(x, shape, imaginary, 1) };
}

/** Lists of lists, from entries that lie column by column. */
function nested(x, [length, ...rest], start, stride) {
  if (length === undefined) {
    return x[start];
  }
  return Array.from({ length }, (_, k) => nested(x, rest, start + k * stride, stride * length));
}
