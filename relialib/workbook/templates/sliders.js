// A control for each curve of stored points. Without it, a curve shows its starting point.
for (const slider of document.querySelectorAll(".slider[data-label]")) {
  const markers = [...slider.querySelectorAll("svg .point")];
  const accounts = [...slider.querySelectorAll(".accounts > .point")];
  if (accounts.length < 2) continue;
  const input = Object.assign(document.createElement("input"), { type: "range", min: 0, max: accounts.length - 1 });
  input.value = accounts.findIndex((account) => account.classList.contains("start"));
  input.oninput = () => {
    for (const points of [markers, accounts]) {
      points.forEach((point, index) => point.classList.toggle("chosen", index === input.valueAsNumber));
    }
    input.setAttribute("aria-valuetext", accounts[input.valueAsNumber].firstChild.textContent);
  };
  input.oninput();
  const label = Object.assign(document.createElement("label"), { className: "muted" });
  label.append(slider.dataset.label, input);
  slider.querySelector("svg").after(label);
}
