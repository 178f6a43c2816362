// Uses the replay in the frame as a person would, and puts what it showed into the title.
onload = async () => {
  const view = frames[0], page = view.document, seen = {};
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const press = key => page.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const shown = () => all("section").map(section => ({
    tally: section.querySelector(".tally").textContent,
    loop: section.querySelector(".loop").textContent,
    latest: all(".latest", section).map(item => item.textContent),
    distances: all("[data-router]", section).map(mark => mark.textContent),
  }));
  const click = router => {
    const { x, y, width, height } = page.querySelector(`[data-router="${router}"] text`).getBoundingClientRect();
    for (const type of ["pointerdown", "pointerup"]) {
      page.querySelector(".map").dispatchEvent(new PointerEvent(type, { clientX: x + width / 2, clientY: y + height / 2 }));
    }
    return all("section").map(section => Object.fromEntries(all("tr", section).map(row => all("th, td", row).map(cell => cell.textContent))));
  };
  const tables = () => all("section:first-child [data-router]").map((_, router) => click(router));
  const saved = format => new Promise(done => {
    view.HTMLAnchorElement.prototype.click = function () { done(this.href); };
    page.getElementById(`save-${format}`).click();
  });

  seen.frames = [shown()];
  press("ArrowRight");
  seen.firstTables = tables();
  seen.svg = await saved("svg");
  seen.png = await saved("png");
  while (page.getElementById("slider").value < 0.9999) {
    seen.frames.push(shown());
    press("ArrowRight");
  }
  seen.frames.push(shown());
  seen.tables = tables();
  press("ArrowLeft");
  press("ArrowLeft");
  seen.back = shown();
  seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  seen.injected = all("img").length;
  document.title = encodeURIComponent(JSON.stringify(seen));
};
