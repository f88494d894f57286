// Asks the bench for its state, and shows it. Words only ever reach the page as text.

import { notice, send, wireKeys } from "./controls.js";
import { drawDiagram, drawDisplay, drawPlot, prepareDrawings, setText } from "./pictures.js";

const POLL_MS = 70;
const HIDDEN_POLL_MS = 1000;
const DIAL_MS = 250; // A real display holds each reading long enough to be read.
const PACE_POLLS = 10;
const BEEP_MS = 900;

const $ = (selector, within = document) => within.querySelector(selector);
const lastShown = new Map();
let state = null;
let recent = [];
let dialsShownAt = 0;
let beepingUntil = 0;

// Elements outlive a poll, so that a click, a focus or a half-typed number is never lost.
function showList(parent, template, items, nameOf, show) {
  const names = items.map((item, index) => String(nameOf(item, index)));
  if (JSON.stringify(names) !== JSON.stringify([...parent.children].map((child) => child.dataset.name))) {
    parent.replaceChildren(...names.map(() => $(`#${template}-template`).content.firstElementChild.cloneNode(true)));
    names.forEach((name, index) => (parent.children[index].dataset.name = name));
  }
  items.forEach((item, index) => show(parent.children[index], item));
}

// Painting is what costs a laptop its battery, so a part is left alone while its fields stay the same.
function whenChanged(fields, showPart) {
  const now = JSON.stringify(["language", ...fields].map((field) => state[field]));
  if (now !== lastShown.get(showPart)) showPart(state);
  lastShown.set(showPart, now);
}

// What the computer achieves, which can be less than what was chosen.
function measuredPace() {
  const [first, last] = [recent[0], recent.at(-1)];
  return Math.max(1, +((1000 * (last.time_s - first.time_s)) / (last.now - first.now) || 1).toPrecision(1));
}

function showHeader({ words }) {
  setText($("#clock"), state.clock);
  setText($("#pace"), `${state.is_fast ? measuredPace() : 1}×`);
  $("#pace").classList.toggle("fast", state.is_fast);
  $("#speeds").title = words.time_help;
  $("#speeds").classList.toggle("due", state.is_waiting && state.speed === 1);
  showList($("#speeds"), "speed", state.speeds, String, (button, speed) => {
    setText(button, `${speed}×`);
    button.setAttribute("aria-pressed", speed === state.speed);
  });
  setText($("#power"), state.on ? words.power_off : words.power_on);
  $("#power").classList.toggle("due", !state.on);
}

function showPanel({ words }) {
  drawDisplay($("#oled"), state.display);
  for (const button of document.querySelectorAll("[data-key]")) {
    button.hidden = !state.buttons.includes(button.dataset.key);
    button.classList.toggle("down", state.down === button.dataset.key);
    button.setAttribute("aria-label", words[button.dataset.key]);
  }
  if (state.hint) setText($("#hint"), state.hint);
}

function showDial(element, dial) {
  setText($("dt", element), dial.label);
  setText($("span", element), dial.value);
  setText($("small", element), dial.unit);
  element.classList.toggle("due", dial.is_due);
}

function showAction(form, action) {
  const input = $("input", form);
  setText($("button", form), action.label);
  setText($("span", form), action.unit ?? "");
  input.setAttribute("aria-label", action.label);
  $("label", form).hidden = input.disabled = action.unit === null;
  if (action.number !== null && input.dataset.offered !== String(action.number)) input.value = action.number;
  input.dataset.offered = action.number;
  if (action.is_due && !form.classList.contains("due")) form.scrollIntoView({ block: "nearest" });
  form.classList.toggle("due", action.is_due);
}

function showHands({ actions, stick, display, words }) {
  showList($("#actions"), "action", actions, (action) => action.name, showAction);
  setText($("#stick"), stick.is_in ? words.pull : words.insert);
  $("#stick").classList.toggle("due", display.key === "insert_stick" && !stick.is_in);
  setText($("#folder"), stick.is_in ? stick.folder : "");
}

function showInstrument({ instrument, dials, drawing, plots, plotted, words }) {
  setText($("#instrument"), instrument);
  showList($("#dials"), "dial", dials, (dial) => dial.name, showDial);
  drawDiagram(drawing, words);
  showList($("#plots"), "plot", plots, (_, index) => index, (figure, plot) => drawPlot(figure, plot, plotted));
}

function showRecord(item, record) {
  setText($("b", item), record.title);
  setText($("small", item), [record.id, record.opened, record.status].filter(Boolean).join(" · "));
  const [certificate, raw] = item.querySelectorAll("a");
  certificate.href = `/records/${encodeURIComponent(record.id)}/certificate.pdf`;
  raw.href = `/records/${encodeURIComponent(record.id)}/raw-record.pdf`;
}

function showLists({ faults, injected, records }) {
  showList($("#faults"), "fault", faults, (fault) => fault.name, (option, fault) => setText(option, fault.label));
  showList($("#injected"), "injected", injected, String, setText);
  showList($("#records"), "record", records, (record) => record.id, showRecord);
  $("#no-records").hidden = records.length > 0;
}

function showWords({ language, words }) {
  document.documentElement.lang = language === "zh" ? "zh-Hans" : "en";
  document.title = `calrig · ${words.title}`;
  for (const element of document.querySelectorAll("[data-word]")) setText(element, words[element.dataset.word]);
}

function show(next) {
  const now = performance.now();
  const isNews = next.hint !== state?.hint || next.display.key !== state?.display.key;
  if (state && next.beeps > state.beeps) beepingUntil = now + BEEP_MS;
  $("#buzzer").classList.toggle("on", now < beepingUntil);
  state = next;
  recent = [...recent.slice(-PACE_POLLS), { now, time_s: next.time_s }];
  whenChanged(["clock", "is_fast", "speed", "is_waiting", "on"], showHeader);
  whenChanged(["display", "buttons", "down", "hint"], showPanel);
  whenChanged(["actions", "stick", "hint"], showHands);
  whenChanged(["faults", "injected", "records"], showLists);
  if (isNews || now > dialsShownAt + DIAL_MS) {
    dialsShownAt = now;
    whenChanged(["instrument", "dials", "drawing", "plots"], showInstrument);
  }
  whenChanged(["instrument", "records"], showWords); // These bring new elements.
}

async function poll() {
  let next;
  try {
    next = await (await fetch("/state")).json();
  } catch {
    if (state) notice(state.words.lost);
  }
  setTimeout(poll, document.hidden || !next ? HIDDEN_POLL_MS : POLL_MS);
  document.body.classList.toggle("lost", !next);
  if (next) show(next);
}

function wireControls() {
  const onClick = (selector, command) => $(selector).addEventListener("click", (event) => send(command(event)));
  onClick("#speeds", (event) => ({ do: "speed", value: +event.target.dataset.name || state.speed }));
  onClick("#skip", () => ({ do: "skip" }));
  onClick("#power", () => ({ do: "power", value: +!state.on }));
  onClick("#stick", () => ({ do: "stick", value: +!state.stick.is_in }));
  onClick("#inject", () => ({ do: "inject", name: $("#faults").selectedOptions[0].dataset.name }));
  onClick("#mend", () => ({ do: "mend" }));
  $("#actions").addEventListener("submit", (event) => {
    event.preventDefault();
    const input = $("input", event.target);
    input.blur();
    send({ do: "act", name: event.target.dataset.name, value: input.disabled ? null : input.valueAsNumber });
  });
}

prepareDrawings();
wireKeys();
wireControls();
poll();
