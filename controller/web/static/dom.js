// Builds elements. Text only ever enters the page as text nodes, so a name or a note can never become markup.

export const $ = (id) => document.getElementById(id);

export function h(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(properties)) {
    if (key.includes("-") || key === "role") element.setAttribute(key, value);
    else element[key] = value;
  }
  element.classList.add(...classes.filter(Boolean));
  element.append(...present(children));
  return element;
}

const present = (children) => [children].flat(Infinity).filter((child) => child != null && child !== false && child !== "");

const painted = new WeakMap();

/** Rebuilds only when `key` changes, so that a button is not replaced under a finger or the keyboard's focus. */
export function paint(element, key, build) {
  const text = JSON.stringify(key);
  if (painted.get(element) === text) return;
  painted.set(element, text);
  const focused = [...element.children].indexOf(document.activeElement);
  element.replaceChildren(...present(build()));
  if (focused >= 0) element.children[focused]?.focus();
}

export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const figures = (pairs) => present(pairs.map((pair) => pair && h("div", {}, h("dt", {}, pair[0]), h("dd", {}, pair[1]))));

export const table = (headings, rows) =>
  h("table", {}, h("thead", {}, h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text)))), h("tbody", {}, rows));

export const cells = (...contents) => contents.map((content) => h("td", {}, content));

let toastTimer;

export function toast(text, isWrong = false) {
  $("toast").textContent = text;
  $("toast").classList.toggle("wrong", isWrong);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").textContent = ""), isWrong ? 9000 : 3000);
}

/** Runs `act` once at a time, and shows what goes wrong. */
export async function busyWith(element, act, complain = (text) => toast(text, true)) {
  if (element.getAttribute("aria-busy") === "true") return;
  element.setAttribute("aria-busy", "true");
  try {
    await act();
  } catch (error) {
    complain(error.message);
  } finally {
    element.removeAttribute("aria-busy");
  }
}

export function button(label, act, classes = "") {
  const element = h(`button.${classes}`, { type: "button", onclick: () => busyWith(element, act) }, label);
  return element;
}
