// A sheet takes the dashboard's place, below the header and the alarms. Here are its frame and its fields.

import { $, busyWith, button, h } from "./dom.js";

const makers = {};
let current = null;

/** What the page knows. main.js keeps it up to date. */
export const page = { state: null, history: null, access: null, isLost: false, sheet: "dashboard", redraw() {} };

/** A maker returns an element. If that has `refresh`, it is called with each new state. */
export const addSheets = (more) => Object.assign(makers, more);

export function open(name, ...details) {
  const isSheet = name !== "dashboard";
  if (isSheet && !page.state && name !== "login") return;
  page.sheet = name;
  current = isSheet ? makers[name](...details) : null;
  $("sheet").replaceChildren(...(isSheet ? [current] : []));
  [$("sheet").hidden, $("dashboard").hidden] = [!isSheet, isSheet];
  for (const tab of document.querySelectorAll("nav button")) tab.setAttribute("aria-current", tab.dataset.open === name);
  page.redraw();
  (isSheet ? (current.querySelector("[data-first]") ?? $("sheet")) : document.querySelector("nav button")).focus({ preventScroll: true });
}

export const refreshSheet = () => page.state && current?.refresh?.();
export const back = () => open("dashboard");

export const listing = (title, ...body) => h("div.sheet", {}, h("div.body", {}, h("h1", {}, title), body));

/** `act` may throw, and its message is shown beside the buttons. */
export function form({ title, body, verb, act, others = [], cancel = button("Back", back), hasKeypad = false }) {
  const problem = h("p.problem", { role: "alert" });
  const submit = verb && h("button.primary", { type: "submit" }, verb);
  const complain = (text) => (problem.textContent = text.replace(/^(request|recipe): /, ""));
  const element = h(
    "form.sheet",
    { autocomplete: "off" },
    h("div.body", {}, h("h1", {}, title), body),
    h("footer", {}, problem, cancel, others, submit),
  );
  element.onsubmit = (event) => {
    event.preventDefault();
    complain("");
    if (submit) busyWith(submit, act, complain);
  };
  if (hasKeypad) element.append(keypad(element));
  return element;
}

/** Types into the number that was last touched. The first key replaces what was there. */
function keypad(within) {
  let aimed = null;
  let isFresh = true;
  const aim = (input) => {
    aimed?.classList.remove("aimed");
    [aimed, isFresh] = [input, true];
    aimed?.classList.add("aimed");
  };
  within.addEventListener("focusin", ({ target }) => target.inputMode === "decimal" && aim(target));
  const press = (key) => {
    if (!aimed?.isConnected) aim(within.querySelector("input[inputmode=decimal]"));
    aimed.value = key === "⌫" ? aimed.value.slice(0, -1) : (isFresh ? "" : aimed.value) + key;
    isFresh = false;
    aimed.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const keys = [..."789456123.0⌫"].map((key) =>
    h("button", { type: "button", tabIndex: -1, onclick: () => press(key), onmousedown: (event) => event.preventDefault() }, key),
  );
  return h("div.keypad", { role: "group", "aria-label": "Keypad" }, keys);
}

export const UNITS = {
  temperature: ["°C", "°F"],
  moisture: ["%wb", "%db"],
  duration: ["min", "h", "s"],
  mass: ["g", "kg"],
  velocity: ["m/s"],
  percent: ["%"],
  points: ["points"],
};

export const labelled = (label, control, look = "") => h(`label.${look}`, {}, h("span", {}, label), control);

/** A number and its unit. Its `typed()` is text such as "50 °C" for the service to judge, or undefined if empty. */
export function quantity(label, units, text = "", properties = {}, look = "") {
  const [, number, written] = String(text).trim().match(/^([-+\d.,]*(?:e[-+]?\d+)?)\s*(.*)$/is);
  const plain = (unit) => unit.toLowerCase().replace(/[°\s]/g, "");
  const unit = written ? (units.find((each) => plain(each) === plain(written)) ?? written) : units[0];
  const choices = [...new Set([...units, unit])];
  const input = h("input", { value: number, inputMode: "decimal", "aria-label": label, ...properties });
  const choice = choices.length > 1 && select(choices, unit, { "aria-label": `Unit of ${label.toLowerCase()}` });
  const field = labelled(label, h("div.quantity", {}, input, choice || h("i", {}, unit)), look);
  field.typed = () => (input.value.trim() ? `${input.value.trim()} ${(choice ? choice.value : unit).replace("°", "")}` : undefined);
  return field;
}

/** `choices` are values, or [value, label] pairs. */
export function select(choices, chosen, properties = {}) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return h("select", properties, pairs.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}
