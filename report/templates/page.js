"use strict";
// Details on hover, and the filters. Without this script the page still shows everything.
const tip = document.getElementById("tip");
const [site, product, chain] = ["site", "product", "chain"].map((id) => document.getElementById(id));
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

function lacks(element, tokens, choice) {
  return choice.value !== "" && !(element.dataset[tokens] ?? "").split(" ").includes(choice.value);
}

function filter() {
  const elsewhere = (element) => "sites" in element.dataset && lacks(element, "sites", site);
  const excluded = (element) => lacks(element, "products", product) || elsewhere(element);
  const offChain = (figure) => figure.closest(".gantt") && !figure.querySelector(".critical");
  for (const figure of all("figure[data-products]")) {
    figure.hidden = excluded(figure) || Boolean(chain.checked && offChain(figure));
  }
  for (const mark of all("svg :is([data-products], .label, .route)")) {
    mark.classList.toggle("dim", excluded(mark));
  }
  document.body.classList.toggle("chain-only", chain.checked);
  for (const chart of all(".chart")) {
    chart.querySelector(".nothing").hidden = all("figure", chart).some((figure) => !figure.hidden);
  }
  for (const fold of all(".fold")) {
    fold.hidden = all("figure", fold).every((figure) => figure.hidden);
    if (site.value || product.value || chain.checked) fold.open = !fold.hidden;
  }
  for (const key of all(".keys button")) {
    key.setAttribute("aria-pressed", key.value === product.value);
  }
  // Paper has no toolbar, so a printed page says how it was filtered.
  const chosen = [site, product].filter((c) => c.value).map((c) => c.selectedOptions[0].text);
  if (chain.checked) chosen.push("the critical chain");
  const notice = document.getElementById("filtered");
  notice.hidden = chosen.length === 0;
  notice.textContent = `The charts are filtered: ${chosen.join(", ")}.`;
}

function locate(mark) {
  site.value = product.value = "";
  chain.checked = false;
  filter();
  mark.closest(".fold")?.setAttribute("open", "");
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
  for (const control of [site, product, chain]) control.addEventListener("change", filter);
  for (const key of all(".keys button")) {
    key.addEventListener("click", () => {
      product.value = product.value === key.value ? "" : key.value;
      filter();
    });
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
