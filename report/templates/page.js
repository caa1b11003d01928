"use strict";
// Details on hover, and the two filters. Without this script the page still shows everything.
const tip = document.getElementById("tip");
const product = document.getElementById("product");
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// A mark's <title> is its tooltip where no script runs; here the two would show at once.
function detailsOf(mark) {
  const title = mark.querySelector(":scope > title");
  if (title) {
    mark.dataset.tip = title.textContent;
    title.remove();
  }
  return mark.dataset.tip;
}

function showTip(mark, x, y) {
  const details = mark instanceof SVGElement && detailsOf(mark);
  tip.hidden = !details;
  if (!details) return;
  const [first, ...rest] = details.split("\n");
  const heading = document.createElement("b");
  heading.textContent = first;
  tip.replaceChildren(heading, rest.join("\n"));
  const { clientWidth, clientHeight } = document.documentElement;
  const below = y + 16 + tip.offsetHeight < clientHeight;
  tip.style.left = `${Math.max(4, Math.min(x + 12, clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${Math.max(4, below ? y + 16 : y - 10 - tip.offsetHeight)}px`;
}

function filter(token) {
  product.value = token;
  const lacks = (e) => token !== "" && !(e.dataset.products ?? "").split(" ").includes(token);
  for (const figure of all("figure[data-products]")) figure.hidden = lacks(figure);
  for (const mark of all("svg :is([data-products], .label, .route)")) {
    mark.classList.toggle("dim", lacks(mark));
  }
  for (const chart of all(".chart")) {
    chart.querySelector(".nothing").hidden = all("figure", chart).some((figure) => !figure.hidden);
  }
  for (const key of all(".keys button")) key.setAttribute("aria-pressed", key.value === token);
  const notice = document.getElementById("filtered");
  notice.hidden = token === "";
  notice.textContent = `The charts show only ${product.selectedOptions[0].textContent}.`;
}

function locate(mark) {
  filter("");
  mark.scrollIntoView({ block: "center", inline: "center" });
  const box = mark.getBoundingClientRect();
  showTip(mark, box.right, box.bottom);
}

for (const type of ["pointermove", "pointerdown"]) {
  document.addEventListener(type, (event) => showTip(event.target, event.clientX, event.clientY));
}
document.addEventListener("wheel", () => (tip.hidden = true), { passive: true });
document.addEventListener("keydown", () => (tip.hidden = true));

if (product) {
  document.querySelector(".filters").hidden = false;
  product.addEventListener("change", () => filter(product.value));
  document.getElementById("chain").addEventListener("change", (event) => {
    document.body.classList.toggle("chain-only", event.target.checked);
  });
  for (const key of all(".keys button")) {
    key.addEventListener("click", () => filter(product.value === key.value ? "" : key.value));
  }
}

for (const mark of all("[data-anchor]")) {
  const anchors = mark.dataset.anchor.split(" ");
  mark.addEventListener("click", () => (location.hash = anchors[0]));
  for (const anchor of anchors) {
    const button = document.getElementById(anchor).querySelector(".locate");
    if (button.hidden) button.addEventListener("click", () => locate(mark));
    button.hidden = false;
  }
}
