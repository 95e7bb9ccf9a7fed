// Before and after, one over the other, with a divider between them.
const wipe = (() => {
  const [stage, pane, sheet, overlay, before, after, slider] =
    ["stage", "pane", "sheet", "overlay", "before", "after", "wipe"].map(element);
  let view = { size: [1, 1] };
  let zoomed = false;
  let held = false;

  // The divider spans the part of the picture that is in sight.
  const placeDivider = () => {
    const [outer, inner] = [pane, sheet].map((box) => box.getBoundingClientRect());
    const [left, top] = [Math.max(inner.left - outer.left, 0), Math.max(inner.top - outer.top, 0)];
    const [width, height] = [Math.min(inner.width, pane.clientWidth), Math.min(inner.height, pane.clientHeight)];
    const share = held ? 1 : slider.value / 100;
    overlay.style.cssText = `left: ${left}px; top: ${top}px; width: ${width}px; height: ${height}px; --wipe: ${100 * share}%`;
    before.style.clipPath = `inset(-1px ${inner.width - pane.scrollLeft - share * width}px -1px -1px)`;
    stage.classList.toggle("all-before", share === 1);
    stage.classList.toggle("all-after", share === 0);
    stage.classList.toggle("held", held);
  };

  const layOut = () => {
    const [width, height] = view.size;
    stage.classList.toggle("zoomed", zoomed);
    const fitting = Math.min(stage.clientWidth / width, stage.clientHeight / height, view.mostScale ?? Infinity);
    const scale = zoomed ? 1 / devicePixelRatio : fitting;
    sheet.style.cssText = `width: ${width * scale}px; height: ${height * scale}px`;
    placeDivider();
  };

  const hold = (down) => {
    held = down;
    placeDivider();
  };
  // By position too, for keyboards that have no Latin letters.
  const isKey = (event, letter) =>
    /^[a-z]$/i.test(event.key) ? event.key.toUpperCase() === letter : event.code === `Key${letter}`;
  const isPlain = (event) => !(event.ctrlKey || event.metaKey || event.altKey);
  addEventListener("keydown", (event) => isKey(event, "O") && isPlain(event) && hold(true));
  addEventListener("keyup", (event) => isKey(event, "O") && hold(false));
  addEventListener("blur", () => hold(false));

  // A drag moves the divider; at 100% it moves the picture, unless it starts on the divider.
  stage.addEventListener("pointerdown", (start) => {
    const pans = zoomed && start.target.id !== "divider";
    if (start.button || (pans && (start.target === pane || start.pointerType === "touch"))) return;
    const [left, top] = [pane.scrollLeft + start.clientX, pane.scrollTop + start.clientY];
    stage.onpointermove = (event) => {
      if (pans) return pane.scrollTo(left - event.clientX, top - event.clientY);
      const box = overlay.getBoundingClientRect();
      slider.value = (100 * (event.clientX - box.left)) / box.width;
      placeDivider();
    };
    stage.setPointerCapture(start.pointerId);
    stage.onpointermove(start);
  });
  stage.addEventListener("lostpointercapture", () => (stage.onpointermove = null));
  slider.step = "any";
  slider.addEventListener("input", placeDivider);
  pane.addEventListener("scroll", placeDivider);
  new ResizeObserver(layOut).observe(stage);

  return {
    isKey,
    isPlain,
    // `sources` is before and after, or one picture, or none.
    show(sources, size, mostScale) {
      view = { size, mostScale };
      sheet.hidden = !sources.length;
      before.hidden = overlay.hidden = sources.length < 2;
      if (sources.length) [before.src, after.src] = [sources[0], sources.at(-1)];
      layOut();
    },
    zoom(on) {
      const starts = on && !zoomed;
      zoomed = on;
      layOut();
      if (starts) pane.scrollTo((pane.scrollWidth - pane.clientWidth) / 2, (pane.scrollHeight - pane.clientHeight) / 2);
      placeDivider();
    },
  };
})();

const loadImage = (source) =>
  new Promise((resolve, reject) => {
    const image = Object.assign(new Image(), { onload: () => resolve(image), onerror: reject, src: source });
  });
const sizeOf = (image) => [image.naturalWidth, image.naturalHeight];
