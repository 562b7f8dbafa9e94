// A long table that sorts, searches and downloads. Only one page of its rows is ever in the DOM.

const PAGE = 15;
const count = (number) => number.toLocaleString("en");

// Putting "area 2" before "area 10" is slow, so a long table sorts by character.
const MAX_COLLATED = 20_000;
const collated = new Intl.Collator("en", { numeric: true }).compare;
const plain = (a, b) => (a > b) - (a < b);

// The CSV has an apostrophe before any text that a spreadsheet would run as a formula.
const asTyped = (text) => text.replace(/^'(?='*(\s*[=+\-@]|[\t\r]))/, "");

function unzip(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).blob();
}

// A Vega view with no marks lends its CSV parser and its number formats.
async function parse(csv) {
  const spec = { data: [{ name: "rows", values: await csv.text(), format: { type: "csv" } }] };
  const options = { mode: "vega", renderer: "svg", actions: false, defaultStyle: false };
  const { view } = await vegaEmbed(document.createElement("div"), spec, options);
  return { rows: view.data("rows"), format: view.locale().format };
}

function readColumn(rows, column, format) {
  const isText = column.format === null;
  const convert = isText ? asTyped : Number;
  return {
    ...column,
    isText,
    values: rows.map((row) => (row[column.name] === "" ? null : convert(row[column.name]))),
    show: isText ? String : format(column.format),
    compare: isText && rows.length <= MAX_COLLATED ? collated : plain,
  };
}

function cell(tag, column, content) {
  const element = document.createElement(tag);
  element.className = column.isText ? "" : "number";
  element.append(content);
  return element;
}

class Listing {
  constructor(root, settings, csv, { rows, format }) {
    this.find = (selector) => root.querySelector(selector);
    this.settings = settings;
    this.columns = settings.columns.map((column) => readColumn(rows, column, format));
    this.order = rows.map((_, row) => row);
    this.sorted = this.columns.find((column) => column.name === settings.sortedBy);
    this.descending = true;
    for (const column of this.columns) this.addHeading(column);
    this.find("input").addEventListener("input", () => this.search());
    this.find(".previous").addEventListener("click", () => this.show(this.first - PAGE));
    this.find(".next").addEventListener("click", () => this.show(this.first + PAGE));
    this.find(".download").addEventListener("click", () => this.download(csv));
    this.search();
  }

  addHeading(column) {
    const button = document.createElement("button");
    button.textContent = column.label;
    button.addEventListener("click", () => this.sort(column));
    column.heading = cell("th", column, button);
    this.find("thead tr").append(column.heading);
  }

  sort(column) {
    this.descending = column === this.sorted ? !this.descending : !column.isText;
    this.sorted = column;
    const { values, compare } = column;
    const sign = this.descending ? -1 : 1;
    this.order.sort((a, b) =>
      values[a] === null || values[b] === null
        ? (values[a] === null) - (values[b] === null)
        : sign * compare(values[a], values[b]),
    );
    this.search();
  }

  search() {
    const wanted = this.find("input").value.trim().toLowerCase();
    const texts = this.columns.filter((column) => column.isText);
    const fits = (row) => texts.some(({ values }) => values[row]?.toLowerCase().includes(wanted));
    this.found = wanted ? this.order.filter(fits) : this.order;
    this.show(0);
  }

  show(first) {
    this.first = first;
    const rows = this.found.slice(first, first + PAGE);
    this.find("tbody").replaceChildren(...rows.map((row) => this.line(row)));
    for (const { heading } of this.columns) heading.removeAttribute("aria-sort");
    this.sorted.heading.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
    this.find(".previous").disabled = first === 0;
    this.find(".next").disabled = first + PAGE >= this.found.length;
    this.find("[role=status]").textContent = this.status(rows.length);
  }

  line(row) {
    const line = document.createElement("tr");
    for (const column of this.columns) {
      const value = column.values[row];
      line.append(cell("td", column, value === null ? "–" : column.show(value)));
    }
    return line;
  }

  status(shown) {
    const { total, abridged, file } = this.settings;
    const range = `${count(this.first + 1)} to ${count(this.first + shown)}`;
    const parts = [shown ? `${range} of ${count(this.found.length)}.` : "No area matches."];
    if (this.order.length < total) {
      parts.push(`This page holds the first ${count(this.order.length)} of ${count(total)} areas.`);
    }
    if (abridged) parts.push(`The results’ own ${file} has every column in full.`);
    return parts.join(" ");
  }

  download(csv) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([csv], { type: "text/csv" }));
    link.download = this.settings.file;
    link.click();
  }
}

for (const root of document.querySelectorAll(".listing")) {
  const settings = JSON.parse(root.querySelector("script").textContent);
  const csv = await unzip(settings.csv);
  new Listing(root, settings, csv, await parse(csv));
  root.dataset.drawn = "";
}
