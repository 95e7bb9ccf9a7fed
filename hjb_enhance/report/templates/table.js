// Lets the table's headings sort `rows`, in place, and calls `onSorted` when they have.
const makeSortable = (rows, onSorted) => {
  const headers = [...element("rows").querySelectorAll("th")];
  const collator = new Intl.Collator(undefined, { numeric: true });

  const sortBy = (header) => {
    const sign = header.ariaSort === "ascending" ? -1 : 1;
    for (const other of headers) other.ariaSort = null;
    header.ariaSort = sign > 0 ? "ascending" : "descending";
    const column = headers.indexOf(header);
    const texts = new Map(rows.map((row) => [row, row.cells[column].textContent]));
    const compare = header.matches(".number") ? (a, b) => Number(a) - Number(b) : collator.compare;
    rows.sort((first, second) => {
      const a = texts.get(first);
      const b = texts.get(second);
      // Empty cells go last in both directions.
      if (a === "" && b === "") return 0;
      if (a === "") return 1;
      if (b === "") return -1;
      return sign * compare(a, b);
    });
    onSorted();
  };
  for (const header of headers) header.firstChild.addEventListener("click", () => sortBy(header));
};
