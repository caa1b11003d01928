"use strict";
// Details by pointer, touch or keyboard, and the filters. Without this script the page still shows everything.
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

let current = null;

function setCurrent(mark) {
  current?.classList.remove("current");
  current = mark;
  current?.classList.add("current");
}

function hideTip() {
  tip.hidden = true;
  setCurrent(null);
}

function showTip(mark, x, y) {
  const details = mark instanceof SVGElement && detailsOf(mark);
  if (mark !== current) setCurrent(null);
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

function goTo(mark, block) {
  mark.scrollIntoView({ block, inline: "center" });
  setCurrent(mark);
  const box = mark.getBoundingClientRect();
  showTip(mark, box.right, box.bottom);
}

// Left and right go along a chart's row; up and down go to the nearest mark of the next row.
function stepThrough(figure, key) {
  const marks = all("svg :is(path, text):not(.dim)", figure)
    .filter((mark) => mark.dataset.tip || mark.firstElementChild)
    .map((mark) => [mark, mark.getBoundingClientRect()])
    .map(([mark, box]) => ({ mark, x: box.left, y: box.top + box.height / 2 }))
    .sort((a, b) => (Math.abs(a.y - b.y) > 6 ? a.y - b.y : a.x - b.x));
  const at = marks.findIndex(({ mark }) => mark === current);
  const down = { ArrowDown: 1, ArrowUp: -1 }[key];
  let next = marks[at < 0 ? 0 : at + (key === "ArrowLeft" ? -1 : 1)];
  if (down && at >= 0) {
    const { x, y } = marks[at];
    const distance = (other) => 100 * Math.abs(other.y - y) + Math.abs(other.x - x);
    const beyond = marks.filter((other) => down * (other.y - y) > 6);
    next = beyond.sort((a, b) => distance(a) - distance(b))[0];
  }
  if (next) goTo(next.mark, "nearest");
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
  for (const row of all(":is(tr, li):is([data-sites], [data-products])")) {
    row.hidden = elsewhere(row) || ("products" in row.dataset && lacks(row, "products", product));
  }
  for (const part of all(".day, .day .scroll")) {
    part.hidden = all("tbody tr", part).every((row) => row.hidden);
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
  notice.textContent = `This page is filtered: ${chosen.join(", ")}.`;
}

function locate(mark) {
  site.value = product.value = "";
  chain.checked = false;
  filter();
  mark.closest(".fold")?.setAttribute("open", "");
  goTo(mark, "center");
}

for (const type of ["pointermove", "pointerdown"]) {
  document.addEventListener(type, (event) => showTip(event.target, event.clientX, event.clientY));
}
for (const type of ["wheel", "touchmove"]) {
  document.addEventListener(type, hideTip, { passive: true });
}
document.addEventListener("keydown", (event) => {
  if (!event.target.matches("figure") || !event.key.startsWith("Arrow")) return hideTip();
  event.preventDefault();
  stepThrough(event.target, event.key);
});

// The names of a chart's rows move along as it scrolls, and so stay in view.
for (const pictures of all(".pictures:has(.pinned)")) {
  pictures.addEventListener("scroll", () => {
    const units = pictures.querySelector("svg").viewBox.baseVal.width / pictures.scrollWidth;
    pictures.style.setProperty("--scrolled", pictures.scrollLeft * units);
    pictures.classList.toggle("scrolled", pictures.scrollLeft > 0);
  });
}

const printDays = document.getElementById("print-days");
if (printDays) {
  printDays.hidden = false;
  printDays.addEventListener("click", () => {
    document.body.classList.add("days-only");
    print();
  });
  addEventListener("afterprint", () => document.body.classList.remove("days-only"));
}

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
