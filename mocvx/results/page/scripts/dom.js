// Building elements. Text only ever enters as text, so a name cannot act as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId(id) {
  return document.getElementById(id);
}

export function percent(share) {
  return `${100 * share}%`;
}

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

export function shortened(text, length) {
  const letters = [...text];
  return letters.length <= length ? text : `${letters.slice(0, Math.max(length - 1, 1)).join("")}…`;
}

export function counted(count, noun, plural = `${noun}s`) {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

/** The first of the items with the least score, or null if there are none. */
export function leastBy(items, score) {
  let best = null;
  let least = Infinity;
  for (const item of items) {
    const own = score(item);
    if (best === null || own < least) {
      best = item;
      least = own;
    }
  }
  return best;
}

export function extent(numbers) {
  const least = numbers.reduce((a, b) => Math.min(a, b), Infinity);
  const most = numbers.reduce((a, b) => Math.max(a, b), -Infinity);
  return [least, most];
}
