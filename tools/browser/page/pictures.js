// The display, the diagram and the plots.

const WIDTH = 128;
const HEIGHT = 64;
const LIT = [205, 240, 255];
const DIMMEST = 0.3; // An OLED at its lowest contrast still glows.
const VALVE = "M-12-9V9L12-9V9Z";
const SOLENOID_PIPES = "M0-34V-12M0 12V24m-13 12a13 12 0 0 1 26 0V78H-13Z";

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function drawDisplay(canvas, display) {
  const bytes = atob(display.pixels);
  const image = new ImageData(WIDTH, HEIGHT);
  const glow = display.brightness && 255 * (DIMMEST + (1 - DIMMEST) * display.brightness);
  for (let at = 0; at < WIDTH * HEIGHT; at++) {
    if ((bytes.charCodeAt(at >> 3) << (at & 7)) & 0x80) image.data.set([...LIT, glow], 4 * at);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  canvas.setAttribute("aria-busy", display.is_busy);
  canvas.dataset.screen = display.key;
  canvas.setAttribute("aria-label", display.words.join(". "));
}

export function prepareDrawings() {
  for (const symbol of document.querySelectorAll("[data-valve] > path")) symbol.setAttribute("d", VALVE);
  for (const solenoid of document.querySelectorAll("[data-drawing=manifold] [data-valve]")) {
    const bottle = document.createElementNS(solenoid.namespaceURI, "path");
    bottle.setAttribute("d", SOLENOID_PIPES);
    bottle.classList.add("outline");
    solenoid.prepend(bottle);
  }
}

export function drawDiagram(drawing, words) {
  for (const svg of document.querySelectorAll("[data-drawing]")) {
    svg.toggleAttribute("hidden", svg.dataset.drawing !== drawing.name);
  }
  const each = (selector) => document.querySelectorAll(`[data-drawing=${drawing.name}] ${selector}`);
  for (const text of each("[data-value]")) setText(text, drawing.values[text.dataset.value]);
  for (const symbol of each("[data-valve]")) {
    const valve = drawing.valves[symbol.dataset.valve];
    symbol.classList.toggle("absent", !valve);
    for (const state of ["open", "powered", "stuck"]) symbol.classList.toggle(state, !!valve?.[`is_${state}`]);
    const state = valve ? [valve.is_open ? words.open : words.shut, ...(valve.is_stuck ? [words.stuck] : [])] : [];
    setText(symbol.querySelector(".state"), state.join(" · "));
  }
  for (const pipe of each("[data-flow]")) {
    pipe.classList.toggle("on", pipe.dataset.flow.split(" ").some((name) => drawing.valves[name]?.is_open));
  }
  for (const shape of each("[data-shape]")) {
    const share = drawing.shapes[shape.dataset.shape] ?? 0;
    shape.classList.toggle("on", share > 0);
    shape.style.setProperty("--share", share);
  }
  const enable = document.querySelector("#enable");
  enable.hidden = !each("[data-valve]:not(.absent)").length;
  enable.classList.toggle("on", drawing.enabled);
  setText(enable, drawing.enabled ? words.enable_up : words.enable_down);
}

function roundedUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return +([1, 2, 5, 10].find((step) => step * decade >= value) * decade).toPrecision(1);
}

export function drawPlot(figure, curves, length) {
  const top = roundedUp(Math.max(0.1, ...curves.flatMap((curve) => curve.values)));
  setText(figure.querySelector(".top"), String(top));
  ["first", "second"].forEach((name, index) => {
    const { label, unit, values = [] } = curves[index] ?? {};
    const points = values.map((value, at) => `${1 - (values.length - 1 - at) / (length - 1)},${1 - value / top}`);
    setText(figure.querySelector(`span.${name}`), label ? `${label}, ${unit}` : "");
    figure.querySelector(`polyline.${name}`).setAttribute("points", points.join(" "));
  });
}
