// Keeps the trace fresh, and stores a measurement without leaving the page.
import { parse } from "./live.js";

const EVERY_MS = 300;
const SILENT_AFTER_MS = 3000;
const byId = (id) => document.getElementById(id);
const form = byId("measure");
const button = form?.querySelector("button");
// Not randomUUID, which a site on plain HTTP lacks.
const newPress = () => [...crypto.getRandomValues(new Uint32Array(4))].map((each) => each.toString(16).padStart(8, "0")).join("");
let press = newPress();
let isStoring = false;
let changes = 0; // an answer that was asked for before the last one is out of date
let silence;
const stepIn = (page) => page.querySelector("#step input")?.value;
const choices = () => String(new URLSearchParams({ subject: form?.elements.subject.value ?? "", model: form?.elements.model.value ?? "" }));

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

function forgetStep() {
  changes++;
  for (const id of ["step", "step-rest"]) byId(id).replaceChildren();
}

async function watch() {
  try {
    const [query, asked] = [choices(), changes];
    const response = await fetch(`${byId("signal").dataset.source}?${query}`, { headers: { "X-Background": "1" }, signal: AbortSignal.timeout(15000) });
    if (response.redirected || [403, 404].includes(response.status)) return location.reload();
    const fresh = parse(await response.text());
    fill(fresh, "signal-state", "signal-traces");
    if (form && asked === changes && !isStoring) {
      // A tick stands for as long as its step does.
      if (stepIn(fresh) !== stepIn(document)) fill(fresh, "step");
      fill(fresh, "step-rest", "model-state");
      button.disabled = byId("model-state").classList.contains("loading");
    }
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
    if (response.ok) forgetStep();
    byId("result").scrollIntoView({ block: "nearest" });
  } catch {
    notice("result", "error", "No answer came, so it may not be stored. Press again: it is never stored twice.");
  } finally {
    isStoring = false;
  }
}

function chooseAnew({ target }) {
  if (target.name === "step") return;
  // A number must not stay beside another subject's or model's name.
  if (!isStoring) byId("result").replaceChildren();
  if (target.name === "subject") return forgetStep();
  changes++;
  byId("model-state").replaceChildren();
  button.disabled = target.value !== ""; // until the site says that this model is loaded
}

form?.addEventListener("submit", store);
form?.addEventListener("change", chooseAnew);
watch();
