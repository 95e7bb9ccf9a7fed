// The gallery of cards and the table of measures, with their filter and their pages.
{
  // Only one page of cards or rows is in the document, so that thousands stay quick.
  const PAGE_SIZE = 100;
  const { pictures, order, redos } = JSON.parse(element("data").textContent);
  const tableBody = element("rows").tBodies[0];
  const rows = [...tableBody.rows];
  const pictureOf = new Map(rows.map((row, number) => [row, pictures[number]]));
  for (const [row, picture] of pictureOf) picture.row = row;
  tableBody.replaceChildren();

  let inGallery = element("show-gallery").ariaPressed === "true";
  let listed = []; // the pictures that pass the filter, in the order shown
  let pageStart = 0;

  const canOpen = (picture) => picture.status !== "failed";
  const currentPage = () => listed.slice(pageStart, pageStart + PAGE_SIZE);

  const openViewer = makeViewer(redos, (lastShown) => {
    const index = listed.indexOf(lastShown);
    if (!currentPage().includes(lastShown)) showPage(index - (index % PAGE_SIZE));
    lastShown.button.focus();
  });

  const createButton = (picture, ...children) => {
    const onclick = () => openViewer(listed.filter(canOpen), picture);
    picture.button = createElement("button", { type: "button", onclick }, ...children);
    return picture.button;
  };

  const createThumbnails = (picture) => {
    const sources = picture.previews ?? picture.links ?? [];
    const images = sources.map((src) => createElement("img", { loading: "lazy", alt: "", src }));
    return createElement("span", { className: "pictures" }, ...images);
  };

  const createCard = (picture) => {
    const caption = createElement("span", { className: "caption" });
    const addLine = (className, text) => {
      if (text) caption.append(createElement("span", { className }, text));
    };
    addLine("name", picture.name);
    if (picture.change) addLine("change quiet", `change ${picture.change}`);
    addLine("finding", findingOf(picture));
    addLine(canOpen(picture) ? "warned" : "failed", picture.message);
    if (canOpen(picture)) {
      return createElement("li", {}, createButton(picture, createThumbnails(picture), caption));
    }
    const placeholder = createElement("span", { className: "pictures" }, "Failed");
    return createElement("li", { className: "failure" }, placeholder, caption);
  };

  const prepareRow = (picture) => {
    const cell = picture.row.cells[0];
    if (canOpen(picture)) {
      cell.replaceChildren(createButton(picture, createThumbnails(picture), cell.textContent));
    }
    return picture.row;
  };

  const showPage = (start) => {
    pageStart = start;
    const page = currentPage();
    if (inGallery) element("cards").replaceChildren(...page.map(createCard));
    else tableBody.replaceChildren(...page.map(prepareRow));
    element("gallery").hidden = !inGallery;
    element("table").hidden = inGallery;
    element("show-gallery").ariaPressed = inGallery;
    element("show-table").ariaPressed = !inGallery;

    const pageCount = Math.ceil(listed.length / PAGE_SIZE);
    element("pages").hidden = pageCount <= 1;
    element("previous").disabled = start === 0;
    element("next").disabled = start + PAGE_SIZE >= listed.length;
    element("page").textContent = `${start / PAGE_SIZE + 1} of ${pageCount}`;
    element("shown").textContent = page.length
      ? `${start + 1}–${start + page.length} of ${listed.length}`
      : "No pictures";
  };

  const applyFilter = () => {
    const normalize = (text) => text.normalize().toLowerCase();
    const wanted = normalize(element("filter").value);
    const all = inGallery
      ? order.map((number) => pictures[number])
      : rows.map((row) => pictureOf.get(row));
    listed = wanted ? all.filter(({ row }) => normalize(row.textContent).includes(wanted)) : all;
    showPage(0);
  };

  const turnPage = (direction) => {
    showPage(pageStart + direction * PAGE_SIZE);
    element("rows").parentElement.scrollTo({ top: 0 });
    currentPage().find(canOpen)?.button.focus();
    scrollTo(0, 0);
  };

  for (const name of ["gallery", "table"]) {
    element(`show-${name}`).addEventListener("click", () => {
      inGallery = name === "gallery";
      applyFilter();
    });
  }
  element("filter").addEventListener("input", applyFilter);
  element("previous").addEventListener("click", () => turnPage(-1));
  element("next").addEventListener("click", () => turnPage(1));
  makeSortable(rows, applyFilter);
  applyFilter();
}
