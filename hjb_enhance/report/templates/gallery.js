{
  // Only one page of cards or rows is in the document, so that thousands stay quick.
  const PAGE = 100;
  const { pictures, order, redos } = JSON.parse(element("data").textContent);
  const body = element("rows").tBodies[0];
  const rows = [...body.rows];
  const pictureOf = new Map(rows.map((row, number) => [row, pictures[number]]));
  for (const [row, picture] of pictureOf) picture.row = row;
  body.replaceChildren();
  let inGallery = element("show-gallery").ariaPressed === "true";
  let listed = [];
  let start = 0;

  const canOpen = (picture) => picture.status !== "failed";
  const view = makeViewer(redos, (picture) => {
    const place = listed.indexOf(picture);
    if (place < start || place >= start + PAGE) showPage(place - (place % PAGE));
    picture.opener.focus();
  });
  const opener = (picture, ...children) =>
    (picture.opener = make("button", { type: "button", onclick: () => view(listed.filter(canOpen), picture) }, ...children));

  const thumbnails = ({ previews, links }) =>
    make("span", { className: "pictures" }, ...(previews ?? links ?? []).map((src) => make("img", { loading: "lazy", alt: "", src })));

  const card = (picture) => {
    const line = (className, text) => (text ? [make("span", { className }, text)] : []);
    const caption = make(
      "span",
      { className: "caption" },
      ...line("name", picture.name),
      ...line("change quiet", picture.change && `change ${picture.change}`),
      ...line("finding", findingOf(picture)),
      ...line(canOpen(picture) ? "warned" : "failed", picture.message),
    );
    if (canOpen(picture)) return make("li", {}, opener(picture, thumbnails(picture), caption));
    return make("li", { className: "failure" }, make("span", { className: "pictures" }, "Failed"), caption);
  };

  const tableRow = (picture) => {
    const cell = picture.row.cells[0];
    if (canOpen(picture)) cell.replaceChildren(opener(picture, thumbnails(picture), cell.textContent));
    return picture.row;
  };

  const showPage = (from) => {
    const page = listed.slice((start = from), from + PAGE);
    if (inGallery) element("cards").replaceChildren(...page.map(card));
    else body.replaceChildren(...page.map(tableRow));
    element("gallery").hidden = element("show-table").ariaPressed = !inGallery;
    element("table").hidden = element("show-gallery").ariaPressed = inGallery;
    element("pages").hidden = listed.length <= PAGE;
    element("previous").disabled = from === 0;
    element("next").disabled = from + PAGE >= listed.length;
    element("page").textContent = `${from / PAGE + 1} of ${Math.ceil(listed.length / PAGE)}`;
    element("shown").textContent = page.length ? `${from + 1}–${from + page.length} of ${listed.length}` : "No pictures";
  };

  const list = () => {
    const folded = (text) => text.normalize().toLowerCase();
    const wanted = folded(element("filter").value);
    const all = inGallery ? order.map((number) => pictures[number]) : rows.map((row) => pictureOf.get(row));
    listed = wanted ? all.filter(({ row }) => folded(row.textContent).includes(wanted)) : all;
    showPage(0);
  };

  const turnPage = (by) => {
    showPage(start + by);
    element("rows").parentElement.scrollTo({ top: 0 });
    listed.slice(start, start + PAGE).find(canOpen)?.opener.focus();
    scrollTo(0, 0);
  };

  for (const name of ["gallery", "table"]) {
    element(`show-${name}`).addEventListener("click", () => {
      inGallery = name === "gallery";
      list();
    });
  }
  element("filter").addEventListener("input", list);
  element("previous").addEventListener("click", () => turnPage(-PAGE));
  element("next").addEventListener("click", () => turnPage(PAGE));
  makeSortable(rows, list);
  list();
}
