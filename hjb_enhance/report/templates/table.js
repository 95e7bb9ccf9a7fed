// Lets the table's headings sort `rows`, in place, and calls `sorted` when they have.
const makeSortable = (rows, sorted) => {
  const headers = [...element("rows").querySelectorAll("th")];
  const collator = new Intl.Collator(undefined, { numeric: true });

  const sortBy = (header) => {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of headers) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const texts = new Map(rows.map((row) => [row, row.cells[headers.indexOf(header)].textContent]));
    const compare = header.matches(".number") ? (a, b) => a - b : collator.compare;
    rows.sort((first, second) => {
      const [a, b] = [texts.get(first), texts.get(second)];
      return !a - !b || sign * compare(a, b); // empty cells go last either way
    });
    sorted();
  };
  for (const header of headers) header.firstChild.addEventListener("click", () => sortBy(header));
};
