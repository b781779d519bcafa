// Asks for the board's state a few times a second, shows it, and sends what the controls say.

import { drawDetail, drawScore, drawSignal } from "./plots.js";

const POLL_MS = 250;
const RETRY_MS = 1500;
const THRESHOLD_STEP = 1.25;

const $ = (id) => document.getElementById(id);
const pressed = (id) => $(id).ariaPressed === "true";
const short = (value) => String(Number(value.toPrecision(4)));

let state = null; // the newest
let shown = null; // what the plots and the list hold; older while paused
let chosen = null; // { number, pictures }
let drawn = null; // which pictures are on the screen
let typing = false;

function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

// Keeps the children that are there, and with them the focus and any selected text.
function fill(parent, items, create, update) {
  while (parent.children.length > items.length) parent.lastElementChild.remove();
  items.forEach((item, index) => update(parent.children[index] ?? parent.appendChild(create()), item));
}

async function ask(name, body = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(name, { method: "POST", headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

async function steer(name, body) {
  try {
    await ask(name, body);
    write($("refusal"), "");
  } catch (error) {
    write($("refusal"), error.message);
  }
}

function showStatus(text, good) {
  write($("status"), text);
  $("status").classList.toggle("good", good);
}

function showControls() {
  showStatus(state.status, state.ready);
  write($("board"), state.board);
  write($("unit"), state.unit && ` (${state.unit})`);
  $("controls").disabled = false;
  $("single").ariaPressed = state.single;
  $("arm").disabled = !state.single;
  if (!typing && $("threshold").value !== short(state.threshold)) $("threshold").value = short(state.threshold);
  fill($("losses"), state.losses, () => make("div", make("dt"), make("dd")), (row, { name, value, bad }) => {
    write(row.firstChild, name);
    write(row.lastChild, value);
    row.classList.toggle("lost", bad);
  });
  fill($("warnings"), state.warnings, () => make("li"), write);
}

function showEvents() {
  const rows = new Map([...$("events").rows].map((row) => [Number(row.dataset.number), row]));
  for (const event of shown.events) {
    let row = rows.get(event.number);
    rows.delete(event.number);
    if (!row) {
      const button = make("button", event.number);
      button.ariaLabel = `Show event ${event.number}`;
      row = make("tr", make("td", button), make("td"), make("td"), make("td"));
      row.dataset.number = event.number;
      $("events").prepend(row);
    }
    [event.start, event.score, event.notes].forEach((text, index) => write(row.cells[index + 1], text));
    row.querySelector("button").ariaPressed = event.number === chosen?.number;
  }
  rows.forEach((row) => row.remove());
  $("no-events").hidden = shown.events.length > 0;
  write($("counts"), shown.counts);
}

function showPlots() {
  const { signal, detail, version } = chosen?.pictures ?? shown.pictures;
  const subject = `${chosen?.number ?? "live"} ${Boolean(signal.samples)}`;
  for (const [id, picture] of Object.entries({ signal, detail })) {
    write($(`${id}-title`), picture.title);
    write($(`${id}-note`), picture.note ?? "");
  }
  $("live").hidden = !chosen;
  if (drawn !== `${subject} ${version}`) {
    drawn = `${subject} ${version}`;
    drawSignal(signal, subject);
    drawDetail(detail, subject);
  }
  write($("score-now"), shown.score.text);
  drawScore(shown.score, shown.unit, $("logarithmic").checked);
}

function show() {
  if (!shown) return;
  showEvents();
  showPlots();
}

function redraw() {
  drawn = null;
  show();
}

async function choose(number) {
  try {
    chosen = number === null ? null : { number, pictures: await ask("event", { number }) };
    write($("refusal"), "");
  } catch (error) {
    chosen = null;
    write($("refusal"), error.message);
  }
  show();
}

async function refresh() {
  const fresh = await ask("state", { look: !chosen && !pressed("pause") });
  if (state && fresh.run !== state.run) return location.reload(); // another `watch` has the port now
  state = fresh;
  showControls();
  if (pressed("pause")) return;
  shown = state;
  const listed = state.events.find((event) => event.number === chosen?.number);
  if (listed && listed.version !== chosen.pictures.version) await choose(listed.number);
  else show();
}

async function follow() {
  const began = performance.now();
  let rest = RETRY_MS;
  try {
    if (!document.hidden) await refresh();
    rest = Math.max(POLL_MS, 2 * (performance.now() - began)); // a slow computer gets fewer frames
  } catch (error) {
    showStatus("Not connected: watch has ended", false);
    $("controls").disabled = true;
    console.info(error);
  }
  setTimeout(follow, Math.min(rest, RETRY_MS));
}

async function setThreshold(value) {
  typing = true;
  $("threshold").value = value;
  await steer("threshold", { value });
  typing = false;
}

const stepThreshold = (factor) => setThreshold(Number(short(($("threshold").valueAsNumber || 0.01) * factor)));

$("threshold").oninput = () => (typing = true);
$("threshold-form").onsubmit = (event) => {
  event.preventDefault();
  setThreshold($("threshold").valueAsNumber);
};
$("lower").onclick = () => stepThreshold(1 / THRESHOLD_STEP);
$("raise").onclick = () => stepThreshold(THRESHOLD_STEP);
$("single").onclick = () => steer("single", { on: !pressed("single") });
$("arm").onclick = () => steer("arm");
$("force").onclick = () => steer("force");
$("pause").onclick = () => ($("pause").ariaPressed = !pressed("pause"));
$("live").onclick = () => choose(null);
$("logarithmic").onchange = show;
$("events").onclick = async ({ target }) => {
  const number = Number(target.closest("tr").dataset.number);
  await choose(number === chosen?.number ? null : number);
  $("signal-panel").scrollIntoView({ block: "nearest" });
};
$("events").onkeydown = (event) => {
  const row = event.target.closest("tr");
  const next = { ArrowUp: row.previousElementSibling, ArrowDown: row.nextElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("button").focus();
  choose(Number(next.dataset.number));
};
document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target === $("threshold")) {
    if (event.key === "Escape") typing = false;
    return;
  }
  const buttons = [...document.querySelectorAll("[aria-keyshortcuts]")];
  buttons.find((button) => button.ariaKeyShortcuts.toLowerCase() === event.key.toLowerCase())?.click();
};
matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
const sizes = new ResizeObserver(() => requestAnimationFrame(redraw));
document.querySelectorAll(".plot").forEach((plot) => sizes.observe(plot));

follow();
