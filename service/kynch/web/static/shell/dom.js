// Building elements. A string always becomes a text node, so users' text cannot become markup.

/** `el("a.button", {href}, "Open")`. An attribute named `on…` is a listener. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isPresent(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replace a node's children. Lists are flattened, and `false` and `null` are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(isPresent));
  return node;
}

let ids = 0;

export function newId() {
  return `element-${++ids}`;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}
