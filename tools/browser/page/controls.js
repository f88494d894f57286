// From the person to the bench: commands, and keys that are really held.

const KEYBOARD = {
  ArrowUp: "up", ArrowDown: "down", Enter: "ok", ArrowRight: "ok",
  Escape: "back", Backspace: "back", ArrowLeft: "back", " ": "stop", t: "trigger",
};
// The bench lets a key go unless it keeps hearing that it is held.
const FIRST_KEEP_MS = 250;
const KEEP_MS = 100;
const NOTICE_MS = 4000;

let queue = Promise.resolve();
let held = null;
let keeping, noticing;

export function notice(text) {
  const line = document.querySelector("#notice");
  line.textContent = text;
  line.hidden = false;
  clearTimeout(noticing);
  noticing = setTimeout(() => (line.hidden = true), NOTICE_MS);
}

// One at a time, so that a release never overtakes its press.
export function send(command) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) };
  queue = queue
    .then(() => fetch("/command", request))
    .then(async (reply) => {
      const text = await reply.text();
      if (!reply.ok) notice(text);
    })
    .catch(() => {}); // Polling tells of a bench that has gone.
  return queue;
}

function press(name) {
  release();
  const mine = (held = { name });
  const keep = async () => {
    await send({ do: "keep", name });
    if (held === mine) keeping = setTimeout(keep, KEEP_MS);
  };
  send({ do: "press", name });
  keeping = setTimeout(keep, FIRST_KEEP_MS);
}

function release(name = held?.name) {
  if (!held || name !== held.name) return;
  clearTimeout(keeping);
  held = null;
  send({ do: "release", name });
}

// Fields keep their keys, and so does a control that was reached with Tab.
function panelKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return null;
  const control = ["Enter", " "].includes(event.key) && event.target.closest("button, a");
  return control ? control.dataset.key : KEYBOARD[event.key];
}

export function wireKeys() {
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      button.setPointerCapture(event.pointerId);
      press(button.dataset.key);
    });
    button.addEventListener("lostpointercapture", () => release(button.dataset.key));
    button.addEventListener("contextmenu", (event) => event.preventDefault());
  }
  addEventListener("keydown", (event) => {
    const name = panelKey(event);
    if (!name) return;
    event.preventDefault();
    if (!event.repeat) press(name);
  });
  addEventListener("keyup", (event) => release(panelKey(event) ?? KEYBOARD[event.key] ?? null));
  addEventListener("blur", () => release());
  // After a click, Enter and the space bar must still be the panel's OK and Stop.
  addEventListener("click", (event) => {
    if (event.detail && event.target.closest("button, a")) document.activeElement.blur();
  });
}
