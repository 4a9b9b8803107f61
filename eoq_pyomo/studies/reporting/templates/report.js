"use strict";
// Only one page of rows is ever in the document, and cells are set as text, never as HTML.
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const [search, showing, previous, next] = ["search", "showing", "previous", "next"].map((id) =>
    document.getElementById(id),
  );
  const heads = [...document.querySelectorAll("#plan th")];
  const body = document.querySelector("#plan tbody");
  const collator = new Intl.Collator(undefined, { numeric: true });
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const whole = (number) => number.toLocaleString("en");
  let order = data.rows.map((_, index) => index);
  let matching = order;
  let page = 0;
  let texts;

  function addRow(index) {
    const line = body.insertRow();
    const message = data.messages[index];
    line.classList.toggle("unsolved", message !== undefined);
    data.rows[index].forEach((text, column) => {
      if (message !== undefined && column >= 2 && column < 2 + data.span) {
        if (column === 2) {
          const wide = { colSpan: data.span, className: "long", textContent: message };
          Object.assign(line.insertCell(), wide);
        }
        return;
      }
      let cell = line.insertCell();
      cell.className = data.numeric[column] ? "number" : text.length > 30 ? "long" : "";
      if (column === 2) cell.className = "rule";
      cell.dataset.head = heads[column].textContent;
      if (column === 0 && index in data.plots) {
        cell = cell.appendChild(document.createElement("a"));
        cell.href = `#item-${data.plots[index]}`;
      }
      cell.textContent = text;
    });
  }

  function show() {
    const start = page * data.page;
    const stop = Math.min(start + data.page, matching.length);
    body.replaceChildren();
    matching.slice(start, stop).forEach(addRow);
    showing.textContent = matching.length
      ? `${whole(start + 1)}–${whole(stop)} of ${whole(matching.length)}`
      : "No item matches";
    previous.disabled = page === 0;
    next.disabled = stop === matching.length;
  }

  function filter() {
    const wanted = plain(search.value).trim();
    texts ??= data.rows.map((row, index) => plain([...row, data.messages[index]].join("\n")));
    matching = order.filter((index) => texts[index].includes(wanted));
    page = 0;
    show();
  }

  function sort(column) {
    const sign = heads[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((head) => head.removeAttribute("aria-sort"));
    heads[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const cells = data.rows.map((row) => row[column]);
    const numeric = data.numeric[column];
    const keys = numeric ? cells.map((cell) => Number(cell.replaceAll(",", ""))) : cells;
    const compare = numeric ? (a, b) => a - b : collator.compare;
    // Blank cells go last, whichever way the column is sorted.
    order = [...order].sort((a, b) => !cells[a] - !cells[b] || sign * compare(keys[a], keys[b]));
    filter();
  }

  function turn(pages) {
    page += pages;
    show();
  }

  heads.forEach((head, column) => head.addEventListener("click", () => sort(column)));
  search.addEventListener("input", filter);
  previous.addEventListener("click", () => turn(-1));
  next.addEventListener("click", () => turn(1));
  document.querySelector(".controls").hidden = false;
  show();
})();
