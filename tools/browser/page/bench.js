// Asks the bench for its state, and shows it. Words only ever reach the page as text.

import { notice, send, wireKeys } from "./controls.js";
import { drawDiagram, drawDisplay, drawPlot, prepareDrawings, setText } from "./pictures.js";

const POLL_MS = 60;
const HIDDEN_POLL_MS = 1000;
const DIAL_MS = 250; // A real display holds each reading long enough to be read.
const BEEP_MS = 900;

const $ = (selector, within = document) => within.querySelector(selector);
let state = null;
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

function showHeader({ words }) {
  document.documentElement.lang = state.language === "zh" ? "zh-Hans" : "en";
  document.title = `calrig · ${words.title}`;
  setText($("#clock"), state.clock);
  setText($("#pace"), `${state.pace}×`);
  $("#pace").classList.toggle("fast", state.pace > 1);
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
  $("#buzzer").classList.toggle("on", performance.now() < beepingUntil);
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

function showScene({ words }) {
  setText($("#instrument"), state.instrument);
  if (performance.now() > dialsShownAt + DIAL_MS) {
    dialsShownAt = performance.now();
    showList($("#dials"), "dial", state.dials, (dial) => dial.name, showDial);
  }
  showList($("#actions"), "action", state.actions, (action) => action.name, showAction);
  setText($("#stick"), state.stick.is_in ? words.pull : words.insert);
  $("#stick").classList.toggle("due", state.display.key === "insert_stick" && !state.stick.is_in);
  setText($("#folder"), state.stick.is_in ? state.stick.folder : "");
  drawDiagram(state.drawing, words);
  showList($("#plots"), "plot", state.plots, (_, index) => index, (figure, plot) => drawPlot(figure, plot, state.plotted));
}

function showRecord(item, record) {
  setText($("b", item), record.title);
  setText($("small", item), [record.id, record.serial, record.status].filter(Boolean).join(" · "));
  const [certificate, raw] = item.querySelectorAll("a");
  certificate.href = `/records/${encodeURIComponent(record.id)}/certificate.pdf`;
  raw.href = `/records/${encodeURIComponent(record.id)}/raw-record.pdf`;
}

function show(next) {
  if (state && next.beeps > state.beeps) beepingUntil = performance.now() + BEEP_MS;
  if (next.display.key !== state?.display.key || next.language !== state?.language) dialsShownAt = -DIAL_MS;
  state = next;
  showHeader(state);
  showPanel(state);
  showScene(state);
  showList($("#faults"), "fault", state.faults, (fault) => fault.name, (option, fault) => setText(option, fault.label));
  showList($("#injected"), "injected", state.injected, String, setText);
  showList($("#records"), "record", state.records, (record) => record.id, showRecord);
  $("#no-records").hidden = state.records.length > 0;
  for (const element of document.querySelectorAll("[data-word]")) setText(element, state.words[element.dataset.word]);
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
