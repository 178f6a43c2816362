// Uses the replay in the first frame as a person would, makes a slide of the second, and puts all into the title.

// The texts of a slide from the middle of the step, each with its box.
function slide(view) {
  view.goToPlace(0.2);
  const picture = view.picture(1120, 630);
  view.document.body.replaceChildren(picture);
  picture.style.width = "1120px";
  const origin = picture.getBoundingClientRect();
  const box = ({ left, top, right, bottom }) => [left - origin.x, top - origin.y, right - origin.x, bottom - origin.y];
  return [...picture.querySelectorAll("text")].map(each =>
    ({ words: each.textContent, kind: each.getAttribute("class"), box: box(each.getBoundingClientRect()) }));
}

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

  seen.instants = [];
  for (const ms of INSTANTS) {
    const slider = page.getElementById("slider");
    slider.value = view.convert(ms, 1);
    slider.dispatchEvent(new Event("input"));
    const entries = [...all("section:first-child [data-router]").keys()].map(router => [click(router),
      all("section:first-child .reasons li").map(item => item.textContent)]);
    seen.instants.push(all("section").map((section, at) => ({
      ...shown()[at],
      messages: all(".message", section).length,
      loopArrows: all(".loop-arrows path", section).length,
      reach: all("[data-router]", section).map(mark => Number(mark.dataset.reach)),
      entries: entries.map(([entry]) => entry[at]),
      reasons: entries.map(([, reasons]) => reasons),
    })));
  }

  view.scrollTo(0, 0);
  click(2);
  seen.entryTop = page.querySelector(".router").getBoundingClientRect().top / view.innerHeight;
  seen.cutLines = all(".messages li").filter(item => item.scrollWidth > item.clientWidth).length;
  seen.explanation = all("section:first-child .explanation li").map(item => item.textContent);
  const zoom = page.getElementById("zoom-in");
  zoom.focus();
  zoom.click();
  seen.touchAction = view.getComputedStyle(page.querySelector(".map")).touchAction;
  zoom.dispatchEvent(new KeyboardEvent("keydown", { key: " ", bubbles: true }));
  seen.afterSpace = page.getElementById("play").textContent;
  press("Home");
  page.getElementById("prefix").dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
  seen.afterArrow = shown();
  seen.slide = slide(frames[1]);
  seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  seen.injected = all("img").length;
  document.title = encodeURIComponent(JSON.stringify(seen));
};
