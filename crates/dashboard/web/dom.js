// Builds and updates elements. Text only ever becomes a text node, so none can be markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} attributes
 *   A function listens to the event of its name.
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children.flat()) {
    if (child instanceof Node) element.append(child);
    else if (child || child === 0) element.append(String(child));
  }
  return element;
}

/**
 * Gives an element new children, but keeps the nodes that are the same, so that an update takes
 * away neither a selection nor the focus. Controls that act differently must differ in an attribute.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  const focused = document.activeElement;
  patch(element, h("div", {}, ...children));
  const label = focused?.getAttribute("aria-label");
  if (label && !focused?.isConnected) {
    const successor = element.querySelector(`[aria-label="${CSS.escape(label)}"]`);
    if (successor instanceof HTMLElement) successor.focus({ preventScroll: true });
  }
}

/**
 * @param {Node} shown
 * @param {Node} wanted
 */
function patch(shown, wanted) {
  const [old, fresh] = [[...shown.childNodes], [...wanted.childNodes]];
  old.slice(fresh.length).forEach((node) => node.remove());
  fresh.forEach((node, index) => {
    if (!old[index]) shown.appendChild(node);
    else if (old[index].cloneNode().isEqualNode(node.cloneNode())) patch(old[index], node);
    else old[index].replaceWith(node);
  });
}

/**
 * @param {string} title
 * @param {...(Child | Child[])} children
 */
export function card(title, ...children) {
  return h("section", { class: "card" }, h("h2", {}, title), ...children);
}

/** @param {string} text What is missing, and when it will come. */
export function empty(text) {
  return h("p", { class: "empty" }, text);
}

/** @param {string[]} caveats Each is a clause, with names between backticks. */
export function warnings(caveats) {
  const sentence = (/** @type {string} */ clause) =>
    `${clause[0].toUpperCase()}${clause.slice(1)}.`;
  const marked = (/** @type {string} */ text) =>
    text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? h("code", {}, part) : part));
  return caveats.map((caveat) => h("p", { class: "caveat" }, marked(sentence(caveat))));
}

/** @param {string} state */
export function badge(state) {
  return h("span", { class: "badge", "data-state": state }, state);
}

/**
 * @param {Node[]} headings
 * @param {Node[]} rows
 */
export function table(headings, rows) {
  const head = h("thead", {}, h("tr", {}, headings));
  return h("div", { class: "scroll", tabindex: 0 }, h("table", {}, head, h("tbody", {}, rows)));
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  control.setAttribute("aria-label", label);
  return h("label", { class: "field" }, h("span", {}, label), control);
}

/**
 * A choice by index.
 * @param {string[]} labels
 * @param {() => void} change
 */
export function select(labels, change) {
  return h(
    "select",
    { change },
    labels.map((label) => h("option", {}, label)),
  );
}

/**
 * @param {number} id
 * @param {Actions} [actions]
 * @param {string} [text]
 */
export function runLink(id, actions, text = `run ${id}`) {
  const attributes = {
    class: "link",
    "aria-label": `Open run ${id}`,
    click: () => actions?.openRun(id),
  };
  return actions ? h("button", attributes, text) : text;
}

/**
 * Shows a modal dialog, which removes itself when it closes.
 * @param {string} title
 * @param {...Child} children
 */
export function dialog(title, ...children) {
  const closer = h(
    "button",
    { class: "quiet", "aria-label": "Close", click: () => box.close() },
    "✕",
  );
  const heading = h("header", {}, h("h2", {}, title), closer);
  /** @type {HTMLDialogElement} */
  const box = h("dialog", { "aria-label": title, close: () => box.remove() }, heading, ...children);
  document.body.append(box);
  box.showModal();
  return box;
}

/**
 * One figure, under its title.
 * @param {string} title
 * @param {string | (string | null)[]} figure Alone, or followed by its unit.
 * @param {string} detail
 * @param {number} [share] Fills a bar.
 */
export function measure(title, figure, detail, share) {
  const [amount, unit] = [figure].flat();
  const bar =
    share !== undefined && h("progress", { value: Math.min(share, 1), "aria-label": title });
  return h(
    "div",
    { class: "measure" },
    h("h3", {}, title),
    h("b", {}, amount, unit && h("small", {}, ` ${unit}`)),
    bar,
    h("p", {}, detail),
  );
}
