const make = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
const findingOf = (picture) =>
  [picture.status === "skipped" && "skipped", picture.finding].filter(Boolean).join(" · ");

// One picture at a time, large. `closed` is told which was shown last.
const makeViewer = (redos, closed) => {
  const dialog = element("viewer");
  const MOST_PREVIEW_SCALE = 4;
  let pictures = [];
  let position = 0;
  let latest = 0; // so that a slow file cannot land on a later picture
  let wantsZoom = false;
  let chosenRedo;

  const showRedos = (picture) => {
    const focused = [...element("redos").children].indexOf(document.activeElement);
    element("redo").hidden = !picture.command;
    element("no-command").textContent = picture.noCommand ? `No command to redo it: ${picture.noCommand}.` : "";
    if (!picture.command) return;
    const choose = (label, options) => {
      for (const button of buttons) button.ariaPressed = button.textContent === label;
      showCommand(`${picture.command} ${options}`.trimEnd());
    };
    const offered = redos[picture.redo];
    const buttons = offered.map(([label, options]) =>
      make("button", { type: "button", onclick: () => choose((chosenRedo = label), options) }, label),
    );
    element("redos").replaceChildren(make("span", { className: "quiet" }, "Redo:"), ...buttons);
    element("redos").children[focused]?.focus();
    choose(...(offered.find(([label]) => label === chosenRedo) ?? offered[0]));
  };

  const showZoom = (possible) => {
    element("zoom").disabled = !possible;
    element("zoom").ariaPressed = possible && wantsZoom;
    wipe.zoom(possible && wantsZoom);
  };

  // Both files or neither: beside a sharp result, a soft preview would make any original look bad.
  const loadFiles = async ({ links, size, noLinks }) => {
    if (!links) return { obstacle: noLinks };
    const images = await Promise.all(links.map(loadImage)).catch(() => null);
    if (!images) return { obstacle: "the files cannot be opened from where this page is" };
    if (size && images.some((image) => `${sizeOf(image)}` !== `${size}`)) {
      return { obstacle: "the files do not match this report" };
    }
    await Promise.allSettled(images.map((image) => image.decode()));
    return { size: sizeOf(images[0]) };
  };

  const showPixels = async (picture) => {
    const turn = ++latest;
    const { previews = [] } = picture;
    element("source").textContent = "Loading…";
    const loading = loadFiles(picture);
    const previewSize = previews.length ? sizeOf(await loadImage(previews[0])) : [1, 1];
    if (turn !== latest) return;
    wipe.show(previews, picture.size ?? previewSize);
    const { size, obstacle } = await loading;
    if (turn !== latest) return;
    if (size) wipe.show(picture.links, size);
    else wipe.show(previews, previewSize, MOST_PREVIEW_SCALE);
    showZoom(Boolean(size));
    element("hold").hidden = element("before").hidden;
    element("source").textContent = size
      ? `Full size, ${size.join(" × ")}`
      : `${previews.length ? "Embedded preview" : "Nothing to show"}: ${obstacle}`;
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
  dialog.addEventListener("close", () => dialog.open || closed(pictures[position]));
  addEventListener("keydown", (event) => {
    if (!dialog.open || !wipe.isPlain(event)) return;
    if (wipe.isKey(event, "Z")) element("zoom").click();
    const [across, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
    if (across === undefined || event.target === element("wipe")) return;
    event.preventDefault();
    if (down || event.shiftKey) element("pane").scrollBy(120 * across, 120 * down);
    else show(position + across);
  });

  return (list, first) => {
    pictures = list;
    wipe.show([], [1, 1]);
    dialog.showModal();
    element("pane").focus();
    show(list.indexOf(first));
  };
};
