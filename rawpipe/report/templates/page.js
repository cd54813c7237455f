// The wipe borrows its pictures from the cards, so that the page holds each only once.
const wipe = document.getElementById("wipe");
const frame = wipe.querySelector(".frame");
const slider = frame.querySelector("input");
const menus = wipe.querySelectorAll("select");
const cards = new Map([...document.querySelectorAll(".card")].map((card) => [card.dataset.name, card]));

function show() {
  frame.querySelectorAll("img").forEach((side, index) => {
    const { src, alt } = cards.get(menus[index].value).querySelector("img");
    Object.assign(side, { src, alt });
  });
}

function move(percent) {
  slider.value = percent;
  frame.style.setProperty("--at", `${Math.min(100, Math.max(0, percent))}%`);
}

function drag(event) {
  const box = frame.getBoundingClientRect();
  move((100 * (event.clientX - box.left)) / box.width);
}

frame.addEventListener("pointerdown", (event) => {
  frame.setPointerCapture(event.pointerId);
  drag(event);
});
frame.addEventListener("pointermove", (event) => frame.hasPointerCapture(event.pointerId) && drag(event));
slider.addEventListener("input", () => move(slider.valueAsNumber));
menus.forEach((menu) => menu.addEventListener("change", show));
cards.forEach((card, name) => {
  const picture = card.querySelector("img");
  picture.title = "Show under the slider";
  picture.addEventListener("click", () => {
    menus[1].value = name;
    show();
    wipe.scrollIntoView({ behavior: "smooth", block: "center" });
  });
});

show();
move(slider.valueAsNumber);
wipe.hidden = false;
document.body.classList.add("live");
