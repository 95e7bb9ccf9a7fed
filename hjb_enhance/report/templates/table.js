{
  const table = document.getElementById("rows");
  const [filter, previous, next, shown] = ["filter", "previous", "next", "shown"].map((id) =>
    document.getElementById(id),
  );
  const pageRows = Number(table.dataset.pageRows);
  const rows = [...table.tBodies[0].rows];
  const collator = new Intl.Collator(undefined, { numeric: true });
  let start = 0;

  // Only one page of rows is in the document, so that thousands stay quick.
  const show = (from) => {
    const wanted = filter.value.toLowerCase();
    const matching = rows.filter((row) => row.textContent.toLowerCase().includes(wanted));
    const page = matching.slice((start = from), from + pageRows);
    for (const row of page) row.hidden = false;
    table.tBodies[0].replaceChildren(...page);
    previous.disabled = from === 0;
    next.disabled = from + pageRows >= matching.length;
    previous.hidden = next.hidden = rows.length <= pageRows;
    shown.textContent = `${page.length ? from + 1 : 0}–${from + page.length} of ${matching.length}`;
  };

  const sortBy = (header) => {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of table.tHead.rows[0].cells) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const texts = new Map(rows.map((row) => [row, row.cells[header.cellIndex].textContent]));
    const compare = header.matches(".number") ? (a, b) => a - b : collator.compare;
    rows.sort((first, second) => {
      const [a, b] = [texts.get(first), texts.get(second)];
      return !a - !b || sign * compare(a, b); // empty cells go last either way
    });
    show(0);
  };

  for (const button of table.tHead.querySelectorAll("button")) {
    button.addEventListener("click", () => sortBy(button.parentElement));
  }
  filter.addEventListener("input", () => show(0));
  previous.addEventListener("click", () => show(start - pageRows));
  next.addEventListener("click", () => show(start + pageRows));
  show(0);
}
