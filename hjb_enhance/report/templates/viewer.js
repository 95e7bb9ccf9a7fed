// The line under a picture's name: its finding, after its status if that is not the usual one.
const findingOf = (picture) => {
  const status = { skipped: "skipped", kept: "kept as it was" }[picture.status];
  return [status, picture.finding].filter(Boolean).join(" · ");
};

// The large view of one picture at a time. Returns a function that opens it on a list of pictures.
// `onClose` is called with the picture that was shown last.
const makeViewer = (redos, onClose) => {
  const MAX_PREVIEW_SCALE = 4;
  const PAN_STEP = 120;
  const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const dialog = element("viewer");
  let pictures = [];
  let position = 0;
  let latestRequest = 0; // so that a slow file cannot land on a later picture
  let wantsZoom = false;
  let chosenLabel; // the redo button that was last pressed stays chosen for the next picture

  const showRedos = (picture) => {
    element("redo").hidden = !picture.command;
    element("no-command").textContent = picture.noCommand
      ? `No command to redo it: ${picture.noCommand}.`
      : "";
    if (!picture.command) return;

    const offered = new Map(redos[picture.redo]);
    const choose = (label) => {
      for (const button of buttons) button.ariaPressed = button.textContent === label;
      showCommand(`${picture.command} ${offered.get(label)}`.trimEnd());
    };
    const labels = [...offered.keys()];
    const buttons = labels.map((label) => {
      const onclick = () => {
        chosenLabel = label;
        choose(label);
      };
      return createElement("button", { type: "button", onclick }, label);
    });
    const row = element("redos");
    const focusedIndex = [...row.children].indexOf(document.activeElement);
    row.replaceChildren(createElement("span", { className: "quiet" }, "Redo:"), ...buttons);
    row.children[Math.min(focusedIndex, buttons.length)]?.focus();
    choose(offered.has(chosenLabel) ? chosenLabel : labels[0]);
  };

  const showZoom = (isPossible) => {
    element("zoom").disabled = !isPossible;
    element("zoom").ariaPressed = isPossible && wantsZoom;
    wipe.zoom(isPossible && wantsZoom);
  };

  // Resolves to the files' size, or to the problem that keeps them from being shown.
  // Both files or neither: beside a sharp result, a soft preview would make any original look bad.
  const loadFiles = async ({ links, size, noLinks }) => {
    if (!links) return { problem: noLinks };
    const images = await Promise.all(links.map(loadImage)).catch(() => null);
    if (!images) return { problem: "the files cannot be opened from where this page is" };
    if (size && images.some((image) => sizeOf(image).join() !== size.join())) {
      return { problem: "the files do not match this report" };
    }
    await Promise.allSettled(images.map((image) => image.decode()));
    return { size: sizeOf(images[0]) };
  };

  // The embedded previews are shown at once, and the real files when they have loaded.
  const showPixels = async (picture) => {
    latestRequest += 1;
    const request = latestRequest;
    const previews = picture.previews ?? [];
    element("source").textContent = "Loading…";
    const loading = loadFiles(picture);
    const previewSize = previews.length ? sizeOf(await loadImage(previews[0])) : [1, 1];
    if (request !== latestRequest) return;
    wipe.show(previews, picture.size ?? previewSize);

    const { size, problem } = await loading;
    if (request !== latestRequest) return;
    if (size) {
      wipe.show(picture.links, size);
      element("source").textContent = `Full size, ${size.join(" × ")}`;
    } else {
      wipe.show(previews, previewSize, MAX_PREVIEW_SCALE);
      const shown = previews.length ? "Embedded preview" : "Nothing to show";
      element("source").textContent = `${shown}: ${problem}`;
    }
    showZoom(Boolean(size));
    element("hold").hidden = element("before").hidden;
  };

  const show = (wanted) => {
    const picture = pictures[wanted];
    if (!picture) return;
    position = wanted;
    element("name").textContent = picture.name;
    element("finding").textContent = findingOf(picture);
    element("message").textContent = picture.message ?? "";
    element("position").textContent = `${position + 1} of ${pictures.length}`;
    element("back").ariaDisabled = position === 0;
    element("forward").ariaDisabled = position === pictures.length - 1;
    showRedos(picture);
    showPixels(picture);
  };

  element("back").addEventListener("click", () => show(position - 1));
  element("forward").addEventListener("click", () => show(position + 1));
  element("close").addEventListener("click", () => dialog.close());
  element("zoom").addEventListener("click", () => {
    wantsZoom = !wantsZoom;
    showZoom(true);
  });
  dialog.addEventListener("close", () => {
    // The event comes late, and the view may have been opened again by then.
    if (!dialog.open) onClose(pictures[position]);
  });
  addEventListener("keydown", (event) => {
    if (!dialog.open || hasModifier(event)) return;
    if (isLetterKey(event, "Z")) element("zoom").click();
    // The wipe's slider uses the arrow keys itself.
    if (!(event.key in ARROW_KEYS) || event.target === element("wipe")) return;
    event.preventDefault();
    const [right, down] = ARROW_KEYS[event.key];
    if (down || event.shiftKey) element("pane").scrollBy(PAN_STEP * right, PAN_STEP * down);
    else show(position + right);
  });

  return (list, first) => {
    pictures = list;
    wipe.show([], [1, 1]);
    dialog.showModal();
    element("pane").focus();
    show(list.indexOf(first));
  };
};
