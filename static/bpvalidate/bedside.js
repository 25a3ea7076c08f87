// An entry is kept in the browser until the server has answered it, through reloads and lost connections.
// The server saves a repeated entry once, so sending again is always safe.
import { holdingRefresh, holdsTyping, parse, swap } from "./live.js";

const RETRY_MS = 1500;
const DOUBLE_TAP_MS = 700;
const OVERTAKEN = `<p class="notice warning" role="alert">The step has changed meanwhile. Check which one this is, then tap the first field.</p>`;
const storageKey = `bpvalidate entry ${document.querySelector("[data-owner]").dataset.owner} ${location.pathname}`;
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
let sending = false;
let shownAt = 0;
let awaitedKeys = false;

function tell(text) {
  Object.assign(document.getElementById("connection"), { textContent: text, hidden: !text });
}

function remember(entry) {
  try {
    if (entry) localStorage.setItem(storageKey, JSON.stringify(entry));
    else localStorage.removeItem(storageKey);
  } catch {
    // Storage is switched off; the entry is still retried while the page is open.
  }
}

async function post(entry) {
  const token = document.cookie.match(/(?:^|; )csrftoken=([^;]+)/)?.[1] ?? "";
  const options = { method: "POST", body: new URLSearchParams(entry.fields), headers: { "X-CSRFToken": token } };
  for (;;) {
    try {
      const response = await fetch(entry.action, { ...options, signal: AbortSignal.timeout(10000) });
      if (response.status < 500) return [response, parse(await response.text())];
    } catch {
      // Out of reach: fall through to the notice.
    }
    tell("Not saved yet: the server is out of reach. Your entry is kept here and is being sent again.");
    await pause(RETRY_MS);
  }
}

async function send(entry) {
  sending = true;
  remember(entry);
  for (const input of document.querySelectorAll("[data-entry] input")) input.readOnly = true;
  await holdingRefresh(async () => {
    const [response, fresh] = await post(entry);
    if (fresh.querySelector("input[type=password]") || !response.ok) {
      // Signed out, or refused unread: the entry stays, and is sent when this person is back on this page.
      if (response.ok) return location.reload();
      tell("Not saved: this browser is no longer signed in as you. Sign in again, and it will be sent.");
      return new Promise(() => {});
    }
    remember(null);
    tell("");
    if (!fresh.getElementById("turn")) {
      alert(fresh.getElementById("messages").textContent.trim() || "This session is finished.");
      return location.replace(response.url);
    }
    swap(fresh, { always: ["turn", "controls", "messages"] });
  });
  sending = false;
}

function prepare() {
  shownAt = performance.now();
  const first = document.querySelector("[data-focus] .pressures input");
  const controls = document.activeElement.closest("#controls");
  // If someone else ended the step that this person was about to type, their keys must not go to the next one.
  if (first && awaitedKeys && !sending) first.form.insertAdjacentHTML("beforebegin", OVERTAKEN);
  else if (!(controls && holdsTyping(controls))) first?.select();
  awaitedKeys = Boolean(first);
  for (const rest of document.querySelectorAll("[data-rest-s]")) rest.endsAt ??= Date.now() + 1000 * rest.dataset.restS;
}

function countDown() {
  for (const rest of document.querySelectorAll("[data-rest-s]")) {
    const left = Math.ceil((rest.endsAt - Date.now()) / 1000);
    if (left <= 0) rest.textContent = "The rest is over.";
    else rest.querySelector("strong").textContent = `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!("entry" in form.dataset)) return;
  event.preventDefault();
  // The second half of a double tap must not confirm a doubtful value, or post the next step's empty form.
  const isUntouched = [...form.querySelectorAll("input:not([type=hidden])")].every((each) => each.value === each.defaultValue);
  if (sending || (isUntouched && performance.now() - shownAt < DOUBLE_TAP_MS)) return;
  const fields = [...new FormData(form, event.submitter)].filter(([name]) => name !== "csrfmiddlewaretoken");
  send({ action: form.action, fields });
});

document.addEventListener("keydown", (event) => {
  const inputs = [...document.querySelectorAll("[data-entry] .pressures input")];
  const index = inputs.indexOf(event.target);
  const next = index < 0 ? undefined : inputs[index + 1];
  if (index >= 0 && event.key === "Enter" && (event.repeat || !event.target.value)) return event.preventDefault();
  if (next && (event.key === "/" || (event.key === "Enter" && (!next.value || event.target.value !== event.target.defaultValue)))) {
    event.preventDefault();
    next.select();
  }
});

document.addEventListener("swapped", (event) => event.target.id === "turn" && (prepare(), countDown()));
document.addEventListener("reachable", (event) => tell(event.detail ? "" : "The server is out of reach, so this screen may be behind."));
setInterval(countDown, 250);
prepare();
countDown();
try {
  const unsent = JSON.parse(localStorage.getItem(storageKey));
  if (unsent) send(unsent);
} catch {
  // Nothing could have been kept.
}
