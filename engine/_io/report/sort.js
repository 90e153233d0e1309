// A click on a heading sorts its table. A third click brings back the first order, which is that of the periods.
const collator = new Intl.Collator(undefined, { numeric: true });

function compare(one, other) {
  const [a, b] = [one.dataset.value, other.dataset.value];
  if (a === undefined || b === undefined) return collator.compare(one.textContent, other.textContent);
  return (Number(a) > Number(b)) - (Number(a) < Number(b));
}

for (const table of document.querySelectorAll(".scroll table")) {
  const rows = [...table.tBodies[0].rows];
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const order = { null: "ascending", ascending: "descending" }[heading.getAttribute("aria-sort")];
    const sign = { ascending: 1, descending: -1 }[order] ?? 0;
    headings.forEach(each => each.removeAttribute("aria-sort"));
    if (order) heading.setAttribute("aria-sort", order);
    table.tBodies[0].append(...[...rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  }));
}
