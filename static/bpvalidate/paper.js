// In the grid, Enter goes to the next time or number, and typing counts as activity.
const KEEP_SIGNED_IN_EVERY_MS = 60_000;
const form = document.querySelector(".transcription");
let lastRequest = Date.now();

form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault();
  const inputs = [...form.querySelectorAll("input")];
  const later = inputs.slice(inputs.indexOf(event.target) + 1);
  later.find((each) => each.matches(".clock, [inputmode]"))?.focus();
});

// A long sheet can take longer than the idle limit, and being signed out would lose it.
form.addEventListener("input", () => {
  if (Date.now() - lastRequest < KEEP_SIGNED_IN_EVERY_MS) return;
  lastRequest = Date.now();
  fetch(form.dataset.keepSignedIn, { method: "HEAD" }).catch(() => {});
});
