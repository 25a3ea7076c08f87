// Keeps the trace fresh, and stores a measurement without leaving the page.
import { parse } from "./live.js";

const EVERY_MS = 300;
const SILENT_AFTER_MS = 3000;
const byId = (id) => document.getElementById(id);
const form = byId("measure");
// Not randomUUID, which a site on plain HTTP lacks.
const newPress = () => [...crypto.getRandomValues(new Uint32Array(4))].map((each) => each.toString(16).padStart(8, "0")).join("");
let press = newPress();
let isStoring = false;
let silence;

function notice(id, level, text) {
  if (byId(id).textContent === text) return;
  byId(id).replaceChildren(Object.assign(document.createElement("p"), { className: `notice ${level}`, textContent: text }));
}

// Only what changed, or a screen reader would say the same state again and again.
function fill(fresh, ...ids) {
  for (const id of ids) {
    const [part, update] = [byId(id), fresh.getElementById(id)];
    part.className = update.className;
    if (part.innerHTML !== update.innerHTML) part.replaceChildren(...update.childNodes);
  }
}

function showSilence() {
  notice("signal-state", "error", "The site does not answer, so the signal is not known.");
  byId("signal-traces").replaceChildren();
}

async function watch() {
  try {
    const query = new URLSearchParams({ model: form?.elements.model.value ?? "" });
    const response = await fetch(`${byId("signal").dataset.source}?${query}`, { headers: { "X-Background": "1" }, signal: AbortSignal.timeout(15000) });
    if (response.redirected || [403, 404].includes(response.status)) return location.reload();
    fill(parse(await response.text()), "signal-state", "signal-traces");
    clearTimeout(silence);
    silence = setTimeout(showSilence, SILENT_AFTER_MS);
  } catch {
    showSilence();
  }
  setTimeout(watch, EVERY_MS);
}

async function store(event) {
  event.preventDefault();
  if (isStoring) return;
  isStoring = true;
  notice("result", "warning", "Storing…");
  const body = new FormData(form);
  body.set("press", press);
  try {
    const response = await fetch(form.action, { method: "POST", body, signal: AbortSignal.timeout(30000) });
    if (response.redirected) return notice("result", "error", "Not stored: you are signed out.");
    fill(parse(await response.text()), "result", "stored");
    press = newPress();
    byId("result").scrollIntoView({ block: "nearest" });
  } catch {
    notice("result", "error", "No answer came, so it may not be stored. Press again: it is never stored twice.");
  } finally {
    isStoring = false;
  }
}

form?.addEventListener("submit", store);
// A number must not stay beside another subject's or model's name.
form?.addEventListener("change", () => isStoring || byId("result").replaceChildren());
watch();
