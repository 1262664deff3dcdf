// Moves each view from above, and a cursor in the plots beside it. above.py describes the data.
"use strict";
{
  const setters = {
    at: (element, value) => element.setAttribute("transform", `translate(${value})`),
    class: (element, value) => element.setAttribute("class", value),
    d: (element, value) => element.setAttribute("d", value),
    transform: (element, value) => element.setAttribute("transform", value),
    text: (element, value) => (element.textContent = value),
  };

  const valueAt = (list, frame) => list.split(";", frame + 1).filter(Boolean).pop();

  const show = slider => {
    const frame = slider.valueAsNumber;
    for (const [name, set] of Object.entries(setters)) {
      for (const element of slider.parentElement.querySelectorAll(`[data-${name}]`)) {
        set(element, valueAt(element.dataset[name], frame));
      }
    }
    const time = Number(valueAt(slider.dataset.times, frame));
    slider.setAttribute("aria-valuetext", `${time} s`);
    for (const cursor of slider.closest("details").querySelectorAll(".cursor")) {
      const [first, last, left, right] = cursor.dataset.axis.split(" ").map(Number);
      const share = (time - first) / (last - first);
      const x = share > -0.001 && share < 1.001 ? left + share * (right - left) : -9;
      cursor.setAttribute("transform", `translate(${x})`);
    }
  };

  addEventListener("input", event => show(event.target));
  document.querySelectorAll(".above input").forEach(show);
  document.body.classList.add("scripted");
}
