// Finding, making and updating elements, for every page.

export const $ = (id) => document.getElementById(id);

// Strings among the children become text, never markup.
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A screen reader reads a live region again whenever it is written to.
export function write(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

// Fill a list with pairs of a value and its text, and keep what was chosen if it is still there.
export function fillSelect(select, choices, chosen = select.value) {
  refill(
    select,
    choices.map(([value, text]) => new Option(text ?? value, value)),
  );
  select.selectedIndex = Math.max(
    0,
    choices.findIndex(([value]) => value === chosen),
  );
}

// Replace a list's rows, but leave those that are the same, so that a colleague's answer doesn't close an open menu.
// If the row with the keyboard's focus goes, the focus moves to the row that takes its place.
export function refill(list, rows) {
  const focused = document.activeElement,
    row = focused.closest("li"),
    before = [...list.children];
  const unused = new Map(before.map((old) => [old.outerHTML, old]));
  const wanted = rows.map((made) => {
    const old = unused.get(made.outerHTML);
    return unused.delete(made.outerHTML) ? old : made;
  });
  for (const old of before) if (!wanted.includes(old)) old.remove();
  wanted.forEach((node, at) => list.children[at] === node || list.insertBefore(node, list.children[at] ?? null));
  if (!before.includes(row) || row.isConnected) return;
  wanted[Math.min(before.indexOf(row), wanted.length - 1)]?.children[[...row.children].indexOf(focused)]?.focus();
}
