"use strict";

const tooltip = document.getElementById("tooltip");

function tell(event) {
  const text = event.target.closest("[data-tip]")?.dataset.tip;
  tooltip.hidden = !text;
  if (text) {
    tooltip.textContent = text;
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tooltip.offsetWidth - 20))}px`;
    const isLow = event.clientY + tooltip.offsetHeight + 20 > innerHeight;
    tooltip.style.top = `${isLow ? event.clientY - tooltip.offsetHeight - 10 : event.clientY + 16}px`;
  }
}

// A thin pipe is hard to point at, so each gets a wider twin that cannot be seen. They lie below the buildings.
function widenReach(world) {
  const twins = document.createElementNS(world.namespaceURI, "g");
  twins.setAttribute("class", "line reach");
  world.querySelectorAll(".line [data-tip]").forEach((path) => twins.append(path.cloneNode()));
  world.insertBefore(twins, world.querySelector(":scope > .area, :scope > .dot"));
}

function makeZoomable(figure) {
  const view = figure.querySelector(".view"), world = figure.querySelector(".world");
  const {width, height} = view.viewBox.baseVal;
  let zoom = 1, x = 0, y = 0;

  function draw() {
    x = Math.min(0, Math.max(x, width * (1 - zoom)));
    y = Math.min(0, Math.max(y, height * (1 - zoom)));
    world.setAttribute("transform", `translate(${x} ${y}) scale(${zoom})`);
    world.querySelectorAll(".source").forEach((source) => source.style.setProperty("--zoom", zoom));
    view.classList.toggle("zoomed", zoom > 1);
    const metres = figure.dataset.metres / zoom, least = metres * width / 12, power = 10 ** Math.floor(Math.log10(least));
    const bar = [1, 2, 5, 10].find((step) => step * power >= least) * power;
    figure.querySelector(".scale path").setAttribute("d", `M0 -6V0H${bar / metres}v-6`);
    figure.querySelector(".scale text").textContent = `${bar.toLocaleString("en")} m`;
  }

  function zoomBy(factor, about = {x: width / 2, y: height / 2}) {
    factor = Math.min(Math.max(zoom * factor, 1), 64) / zoom;
    [zoom, x, y] = [zoom * factor, about.x + (x - about.x) * factor, about.y + (y - about.y) * factor];
    draw();
  }

  const placeOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(view.getScreenCTM().inverse());
  view.addEventListener("wheel", (event) => {
    if (event.ctrlKey || event.metaKey) {
      event.preventDefault();
      zoomBy(event.deltaY < 0 ? 1.25 : 0.8, placeOf(event));
    }
  }, {passive: false});
  view.addEventListener("dblclick", (event) => zoomBy(2, placeOf(event)));
  let held = null;
  view.addEventListener("pointerdown", (event) => { held = placeOf(event); });
  view.addEventListener("pointermove", (event) => {
    const place = event.buttons && held ? placeOf(event) : null;
    if (place) {
      [x, y] = [x + place.x - held.x, y + place.y - held.y];
      draw();
    }
    held = place;
  });
  figure.querySelectorAll("button").forEach((button) => button.addEventListener("click", () => zoomBy(button.dataset.zoom)));
  figure.querySelector(".buttons").hidden = false;
  widenReach(world);
}

document.querySelectorAll(".map").forEach(makeZoomable);
for (const kind of ["pointermove", "pointerdown"]) document.body.addEventListener(kind, tell);
addEventListener("scroll", () => { tooltip.hidden = true; });
