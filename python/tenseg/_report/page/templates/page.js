// Sorting, searching and copying. Users' text enters the page only as text nodes, never as markup.
"use strict";

const index = JSON.parse(document.getElementById("index").textContent);
const dialog = document.querySelector("dialog");
const search = document.getElementById("search");
const matches = document.getElementById("matches");
const MOST_MATCHES = 10;
const SHORTEST_HASH = 16;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child));
  return made;
}

// A finding opens when it is the address's target, and so does all that encloses it.
function reveal(id) {
  const target = document.getElementById(id);
  if (!target) return;
  for (let outer = target; (outer = outer.parentElement.closest("details")); ) outer.open = true;
  const inner = target.querySelector(":scope > details");
  if (inner && target.matches("article")) inner.open = true;
  target.scrollIntoView();
}

function copyButton(label, source) {
  const button = element("button", { type: "button", ariaLive: "polite" }, label);
  button.onclick = async () => {
    getSelection().selectAllChildren(source);
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      button.textContent = document.execCommand("copy") ? "Copied" : "Selected: press Ctrl+C";
    }
  };
  return button;
}

function listItem(words, id) {
  // The finding's sentence as plain text, but for the dates, whose elements keep each on one line.
  const said = [...(document.getElementById(id)?.querySelector(".said")?.childNodes ?? [])].map((node) => {
    if (node.nodeName === "TIME") return node.cloneNode(true);
    return node.nodeName === "Q" ? `“${node.textContent}”` : node.textContent;
  });
  const link = element("a", { className: "id", href: `#${id}` }, id);
  return element("li", {}, words, link, element("span", { className: "quiet" }, " ", ...said));
}

function card(number) {
  const [text, name, role, ...pairs] = index.accounts[number];
  const whole = element("span", { className: "account" }, text);
  const list = element("ul");
  for (let i = 0; i < pairs.length; i += 2) {
    list.append(listItem(`It ${index.parts[pairs[i + 1]]} `, index.findings[pairs[i]]));
  }
  const href = `${index.explorer}/address/${index.paths[number] ?? encodeURIComponent(text)}`;
  const outside = { className: "button", href, target: "_blank", rel: "noopener" };
  return element(
    "div",
    { className: "card" },
    element("h3", {}, whole, " ", name && element("q", {}, name), " ",
      role && element("span", { className: "role" }, index.roles[role])),
    element("p", {}, copyButton("Copy", whole),
      index.explorer && element("a", outside, "Open in the explorer")),
    pairs.length ? list : element("p", {}, "It is listed in a table, but is in no finding."),
  );
}

function follow(number) {
  const close = element("button", { type: "button", onclick: () => dialog.close() }, "Close");
  dialog.replaceChildren(card(number), close);
  dialog.showModal();
}

// An abbreviation, such as 0xab12…cd34, finds the accounts that begin and end so.
function find(query) {
  const [start, end] = query.split(/…|\.\.\./);
  const ranks = index.accounts.flatMap(([text, name], number) => {
    [text, name] = [text.toLowerCase(), name.toLowerCase()];
    const isShortFor = end !== undefined && text.startsWith(start) && text.endsWith(end);
    const tests = [text === query, name === query, isShortFor, text.startsWith(query),
      name.includes(query), text.includes(query)];
    return tests.includes(true) ? [[tests.indexOf(true), number]] : [];
  });
  return ranks.sort((a, b) => a[0] - b[0]).map(([, number]) => number);
}

// What is no account may be a finding's identifier, or a hash in the rows of a lead's download.
function findElsewhere(query) {
  return [...document.querySelectorAll("article[id]")].flatMap((finding) => {
    if (finding.id.toLowerCase() === query) return [listItem("", finding.id)];
    const link = query.length >= SHORTEST_HASH && finding.querySelector("a[download]");
    const isInRows = link && decodeURIComponent(link.getAttribute("href")).toLowerCase().includes(query);
    return isInRows ? [listItem("It is in the rows of ", finding.id)] : [];
  });
}

function showMatches() {
  const query = search.value.trim().toLowerCase();
  matches.hidden = !query;
  if (!query) return;
  const found = find(query);
  const others = found.length ? [] : findElsewhere(query);
  if (others.length) return matches.replaceChildren(element("div", { className: "card" }, element("ul", {}, ...others)));
  const partial = [...document.querySelectorAll("[data-partial]")].map((lead) => lead.id);
  let count = found.length === 1 ? "1 account matches." : `${found.length} accounts match.`;
  if (!found.length) count = "Nothing in this report's findings matches. It may still be in the data.";
  if (found.length > MOST_MATCHES) count += ` Here are the first ${MOST_MATCHES}.`;
  const caveat = `The page holds only some of the accounts and funders of ${partial.join(", ")}.`;
  matches.replaceChildren(
    element("p", {}, count),
    ...found.slice(0, MOST_MATCHES).map(card),
    partial.length ? element("p", { className: "quiet" }, caveat) : "",
  );
}

// Escape goes back to where the reader was.
let beforeSearch = null;

function beginSearch() {
  beforeSearch = { focused: document.activeElement, top: scrollY - matches.offsetHeight };
  search.focus();
  search.select();
}

function endSearch() {
  search.value = "";
  showMatches();
  search.blur();
  beforeSearch?.focused.focus();
  scrollTo(0, beforeSearch?.top ?? 0);
  beforeSearch = null;
}

function makeSortable(table) {
  const headers = [...table.tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  headers.forEach((header, column) => {
    if ("unsorted" in header.dataset) return;
    const isNumeric = "numbers" in header.dataset;
    const key = (cell) =>
      isNumeric ? parseFloat(cell.dataset.value ?? cell.textContent.replaceAll(",", "")) || 0 : cell.textContent;
    const sort = () => {
      const isDown = header.ariaSort ? header.ariaSort === "ascending" : isNumeric;
      for (const other of headers) other.ariaSort = null;
      header.ariaSort = isDown ? "descending" : "ascending";
      const rows = [...table.tBodies[0].rows].map((row) => [key(row.cells[column]), row]);
      rows.sort(([a], [b]) => (isNumeric ? a - b : collator.compare(a, b)) * (isDown ? -1 : 1));
      table.tBodies[0].replaceChildren();
      table.tBodies[0].append(...rows.map(([, row]) => row));
      table.parentElement.scrollTop = 0;
    };
    header.replaceChildren(element("button", { type: "button", onclick: sort }, header.textContent));
  });
}

document.querySelectorAll(".sortable").forEach(makeSortable);
for (const account of document.querySelectorAll("span[data-account]")) {
  Object.assign(account, { role: "button", tabIndex: 0 });
}
for (const command of document.querySelectorAll(".take code")) {
  command.after(" ", copyButton("Copy", command));
}
document.addEventListener("click", ({ target }) => {
  const account = target.closest("[data-account]");
  const link = target.closest('a[href^="#"]');
  if (link || target === dialog) dialog.close();
  if (link) reveal(link.getAttribute("href").slice(1));
  if (account) follow(account.dataset.account);
});
document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if ((key === "Enter" || key === " ") && target.dataset.account) follow(target.dataset.account);
  else if (key === "/" && search && target !== search && !dialog.open) beginSearch();
  else if (key === "Escape" && (target === search || matches.contains(target))) endSearch();
  else if (key === "Enter" && target === search) matches.querySelector("button, a")?.focus();
  else return;
  event.preventDefault();
});
addEventListener("hashchange", () => reveal(location.hash.slice(1)));
reveal(location.hash.slice(1));
if (search) {
  search.parentElement.hidden = false;
  search.oninput = showMatches;
}
