// Offers only the settings that the chosen estimator reads; the server would refuse the others.
const settingsByChoice = JSON.parse(document.getElementById("settings-by-choice").textContent);
const estimator = document.getElementById("id_estimator");

function offerSettings() {
  for (const field of estimator.form.querySelectorAll("[data-setting]")) {
    field.hidden = !settingsByChoice[estimator.value].includes(field.dataset.setting);
    field.querySelector("input, select").disabled = field.hidden;
  }
}

estimator.addEventListener("change", offerSettings);
addEventListener("pageshow", offerSettings); // after the browser has restored the form
offerSettings();
