// Choosing, sorting and copying. The page is complete without this script, which adds no number.
"use strict";

const form = document.getElementById("choices");
const byWords = new Intl.Collator("en", { numeric: true }).compare;

// An element with no level of a key holds for every choice of that key.
function isChosen(element) {
  return [...(form?.elements ?? [])].every(
    ({ name, value }) => !value || (element.dataset[name] ?? value) === value,
  );
}

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// The number that a cell starts with, such as -1204.5 in "−1,204.5 (…)". NaN if it has none.
function leadingNumber(text) {
  const plain = text.replaceAll(",", "").replace("\u2212", "-").replace("\u221e", "Infinity");
  return parseFloat(plain.replace(/^</, "")) * (text.startsWith("<") ? 0.999 : 1);
}

class ResultTable {
  constructor(block) {
    this.block = block;
    this.body = block.querySelector("tbody");
    this.rows = [...this.body.rows];
    this.heads = [...block.querySelectorAll("th")];
    this.labels = this.heads.filter((head) => !head.matches(".n")).length;
    this.status = element("span", "", "status");
    this.status.role = "status";
    const copy = element("button", "Copy", "copy");
    copy.onclick = () => this.copy();
    block.querySelector(".caption").append(" ", this.status, copy);
    this.heads.forEach((head, column) => {
      head.replaceChildren(element("button", head.textContent));
      head.firstChild.title = "Sort by this column";
      head.onclick = () => this.sort(column);
    });
  }

  // Clicks on a heading sort upwards, then downwards, and then bring back the first order.
  sort(column) {
    const order = { none: "ascending", ascending: "descending", descending: "none" }[
      this.heads[column].ariaSort ?? "none"
    ];
    this.heads.forEach((head, n) => (head.ariaSort = n === column ? order : "none"));
    const sign = { ascending: 1, descending: -1, none: 0 }[order];
    const compare = (one, other) => {
      const [a, b] = [one, other].map((row) => row.cells[column].textContent);
      if (column < this.labels) return sign * byWords(a, b);
      const [x, y] = [a, b].map(leadingNumber);
      // Cells with no number, which are empty or withheld, stay last in both directions.
      if (isNaN(x) || isNaN(y)) return isNaN(x) - isNaN(y) || sign * byWords(a, b);
      return x === y ? 0 : sign * (x - y);
    };
    this.body.append(...(sign ? [...this.rows].sort(compare) : this.rows));
    this.show();
  }

  show() {
    const columns = this.heads.map(isChosen);
    this.heads.forEach((head, n) => (head.hidden = !columns[n]));
    let above = null;
    for (const row of this.body.rows) {
      row.hidden = !isChosen(row);
      if (row.hidden) continue;
      let repeats = above !== null;
      [...row.cells].forEach((cell, n) => {
        cell.hidden = !columns[n];
        repeats &&= n < this.labels - 1 && cell.textContent === above.cells[n].textContent;
        cell.classList.toggle("repeat", repeats);
      });
      row.classList.toggle("first", this.labels > 1 && !row.cells[0].matches(".repeat"));
      above = row;
    }
    const count = this.rows.filter((row) => !row.hidden).length;
    this.status.textContent =
      count < this.rows.length ? `${count} of ${this.rows.length} rows are chosen.` : "";
  }

  // What is on show goes to the clipboard twice: as a table, and as text with tabs.
  copy() {
    const rows = [...this.block.querySelectorAll("tr:not([hidden])")].map((row) =>
      [...row.cells].filter((cell) => !cell.hidden),
    );
    const table = document.createElement("table");
    const lines = rows.map((cells) => {
      const row = table.insertRow();
      const texts = cells.map((cell) => {
        const text = cell.textContent.replace(/\s+/g, " ");
        const copied = row.insertCell();
        const isNumber = cell.matches("td.n") && !/\p{L}/u.test(text);
        copied.textContent = isNumber ? text.replaceAll("\u2212", "-") : text;
        if (isNumber) return copied.textContent;
        // A spreadsheet would take a label such as =1+1 for a formula, and 5-9 for a date.
        copied.setAttribute("style", 'mso-number-format:"\\@"');
        return /^\s*[=+\-@"]/.test(text) ? `'${text}` : text;
      });
      return texts.join("\t");
    });
    const fill = (event) => {
      event.clipboardData.setData("text/plain", lines.join("\n"));
      event.clipboardData.setData("text/html", table.outerHTML);
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    const isCopied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    this.status.textContent = isCopied ? "Copied." : "The browser refused to copy.";
  }
}

const tables = [...document.querySelectorAll(".table")].map((block) => new ResultTable(block));

if (form) {
  form.hidden = false;
  form.onchange = () => {
    tables.forEach((table) => table.show());
    for (const { children } of document.querySelectorAll(".flows")) {
      const chosen = [...children].find(isChosen) ?? children[0];
      for (const flow of children) flow.hidden = flow !== chosen;
    }
  };
}
