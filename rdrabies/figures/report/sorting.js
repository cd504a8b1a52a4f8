
// A heading sorts its table. Cells with no value go last either way.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = element("button", heading.textContent);
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const rows = [...table.tBodies[0].rows].sort((one, other) => {
        const [a, b] = [one.cells[column], other.cells[column]];
        if (column === 0) return sign * a.textContent.localeCompare(b.textContent);
        const [x, y] = [Number(a.dataset.order), Number(b.dataset.order)];
        return Number.isNaN(x) - Number.isNaN(y) || sign * (x - y) || 0;
      });
      table.tBodies[0].append(...rows);
    });
  });
}
