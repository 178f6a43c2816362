/* The present frame as one picture, to save as a slide or to film. */
/* global FONT, LINE, camera, chosen, clock, content, drawKey, drawMap, drawOverlay, goToPlace, html, layOut */
/* global momentOf, now, panels, paragraph, prefix, svg, text, wrap */
/* exported save, showFilm */

const TITLE_SIZE = 19, CLOCK_WIDTH = 180;

/* A title, the maps, and the key. */
function picture(width, height) {
  const [key, keyHeight] = drawKey(width - 24, prefix.views), title = `${content.title}  ·  ${prefix.name}`;
  const titleBox = { x: 8, y: 8, width: width - CLOCK_WIDTH };
  titleBox.height = Math.min(wrap(title, TITLE_SIZE, titleBox.width).length, 2) * LINE * TITLE_SIZE;
  const top = Math.round(titleBox.height) + 17;
  const columns = panels.length > 3 ? Math.ceil(panels.length / 2) : panels.length;
  const size = { width: width / columns, height: (height - top - keyHeight - 4) / Math.ceil(panels.length / columns) };
  const maps = panels.map((panel, at) => {
    const moment = momentOf(panel), layout = layOut(size.width, size.height, camera, prefix.views);
    return svg("svg", { x: (at % columns) * size.width, y: top + Math.floor(at / columns) * size.height, ...size },
      drawMap(panel, moment, layout, chosen).map, drawOverlay(panel, moment, layout, chosen),
      svg("rect", { ...size, fill: "none", stroke: "#ccc" }));
  });
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT },
    svg("rect", { width, height, fill: "#fff" }),
    paragraph(title, titleBox, TITLE_SIZE),
    text(width - 8, 8 + TITLE_SIZE, TITLE_SIZE, clock(), { "text-anchor": "end" }),
    ...maps, svg("g", { transform: `translate(12 ${height - keyHeight})` }, key));
}

function save(format) {
  const [width, height] = [1120, 630], source = new XMLSerializer().serializeToString(picture(width, height));
  const address = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(source)}`;
  const name = `replay-${Math.max(now, 0).toFixed(2)}ms.${format}`;
  const download = href => Object.assign(html("a"), { href, download: name }).click();
  if (format === "svg") return download(address);
  const image = Object.assign(new Image(), { src: address });
  image.onload = () => {
    const canvas = Object.assign(html("canvas"), { width: 2 * width, height: 2 * height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    download(canvas.toDataURL("image/png"));
  };
}

/* For film.py, which takes a screenshot: frames from start to end, in a grid, in place of the page. */
function showFilm([frames, columns, width, height]) {
  const pictures = Array.from({ length: frames }, (_, at) => {
    goToPlace(at / (frames - 1));
    const transform = `translate(${(at % columns) * width} ${Math.floor(at / columns) * height})`;
    return svg("g", { transform }, picture(width, height));
  });
  window.onresize = null;
  const style = "position: fixed; inset: 0; width: 100vw; height: 100vh";
  document.body.replaceChildren(svg("svg", { style }, ...pictures));
}
