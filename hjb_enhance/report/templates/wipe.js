// Before and after, one over the other, with a divider between them.
const wipe = (() => {
  const stage = element("stage"); // the frame around it all
  const pane = element("pane"); // the window on the picture, which scrolls at 100%
  const sheet = element("sheet"); // holds both images, at the size that they are shown
  const overlay = element("overlay"); // the labels and the divider
  const before = element("before");
  const after = element("after");
  const slider = element("wipe"); // unseen: it holds the divider's place, and takes the keyboard
  let pictureSize = [1, 1];
  let maxScale = Infinity;
  let isZoomed = false;
  let isOriginalHeld = false;

  // The divider spans the part of the picture that is in sight.
  const placeDivider = () => {
    const paneBox = pane.getBoundingClientRect();
    const sheetBox = sheet.getBoundingClientRect();
    const left = Math.max(sheetBox.left - paneBox.left, 0);
    const top = Math.max(sheetBox.top - paneBox.top, 0);
    const width = Math.min(sheetBox.width, pane.clientWidth);
    const height = Math.min(sheetBox.height, pane.clientHeight);
    const fraction = isOriginalHeld ? 1 : slider.value / 100;
    overlay.style.cssText = `left: ${left}px; top: ${top}px; width: ${width}px; height: ${height}px`;
    overlay.style.setProperty("--wipe", `${100 * fraction}%`);
    const rightOfDivider = sheetBox.width - pane.scrollLeft - fraction * width;
    before.style.clipPath = `inset(-1px ${rightOfDivider}px -1px -1px)`;
    stage.classList.toggle("all-before", fraction === 1);
    stage.classList.toggle("all-after", fraction === 0);
    stage.classList.toggle("held", isOriginalHeld);
  };

  const layOut = () => {
    const [width, height] = pictureSize;
    stage.classList.toggle("zoomed", isZoomed);
    const scaleToFit = Math.min(stage.clientWidth / width, stage.clientHeight / height, maxScale);
    const scale = isZoomed ? 1 / devicePixelRatio : scaleToFit;
    sheet.style.cssText = `width: ${width * scale}px; height: ${height * scale}px`;
    placeDivider();
  };

  const holdOriginal = (isHeld) => {
    isOriginalHeld = isHeld;
    placeDivider();
  };
  addEventListener("keydown", (event) => {
    if (isLetterKey(event, "O") && !hasModifier(event)) holdOriginal(true);
  });
  addEventListener("keyup", (event) => {
    if (isLetterKey(event, "O")) holdOriginal(false);
  });
  addEventListener("blur", () => holdOriginal(false));

  const dragDivider = (event) => {
    const box = overlay.getBoundingClientRect();
    slider.value = (100 * (event.clientX - box.left)) / box.width;
    placeDivider();
  };
  const panFrom = (start) => {
    const left = pane.scrollLeft + start.clientX;
    const top = pane.scrollTop + start.clientY;
    return (event) => pane.scrollTo(left - event.clientX, top - event.clientY);
  };
  // A drag moves the divider; at 100% it moves the picture, unless it starts on the divider.
  stage.addEventListener("pointerdown", (start) => {
    const isPan = isZoomed && start.target.id !== "divider";
    const browserScrolls = start.target === pane || start.pointerType === "touch";
    if (start.button !== 0 || (isPan && browserScrolls)) return;
    stage.onpointermove = isPan ? panFrom(start) : dragDivider;
    stage.setPointerCapture(start.pointerId);
    stage.onpointermove(start);
  });
  stage.addEventListener("lostpointercapture", () => {
    stage.onpointermove = null;
  });
  slider.step = "any";
  slider.addEventListener("input", placeDivider);
  pane.addEventListener("scroll", placeDivider);
  new ResizeObserver(layOut).observe(stage);

  return {
    // `sources` is before and after, or one picture, or none. `size` is [width, height].
    show(sources, size, scaleLimit = Infinity) {
      pictureSize = size;
      maxScale = scaleLimit;
      sheet.hidden = sources.length === 0;
      before.hidden = sources.length < 2;
      overlay.hidden = sources.length < 2;
      if (sources.length) {
        before.src = sources[0];
        after.src = sources.at(-1);
      }
      layOut();
    },
    // At 100%, a pixel of the picture is a pixel of the screen. The view starts at the centre.
    zoom(wanted) {
      const isStarting = wanted && !isZoomed;
      isZoomed = wanted;
      layOut();
      if (isStarting) {
        const left = (pane.scrollWidth - pane.clientWidth) / 2;
        const top = (pane.scrollHeight - pane.clientHeight) / 2;
        pane.scrollTo(left, top);
      }
      placeDivider();
    },
  };
})();
