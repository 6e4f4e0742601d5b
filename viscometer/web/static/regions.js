// Puts the server's HTML into the page, without disturbing a field that is in use.

export const byId = (id) => document.getElementById(id);

export const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function show(regions) {
  for (const [id, html] of Object.entries(regions ?? {})) {
    const fresh = document.createElement("template");
    fresh.innerHTML = html;

    // A wide table scrolls, and so the keyboard must reach it.
    for (const table of fresh.content.querySelectorAll(".table")) table.tabIndex = 0;
    patchChildren(byId(id), fresh.content);
  }
}

const isSame = (old, fresh) => old.nodeName === fresh.nodeName && old.id === fresh.id;

// Nodes that are there already stay, so that focus, scrolling and an open list survive.
function patchChildren(parent, source) {
  let old = parent.firstChild;

  for (const fresh of [...source.childNodes]) {
    let match = old;
    while (match && fresh.id && !isSame(match, fresh)) match = match.nextSibling;

    if (!match || !isSame(match, fresh)) {
      parent.insertBefore(fresh, old);
      continue;
    }

    while (old !== match) old = removed(old);
    patch(old, fresh);
    old = old.nextSibling;
  }

  while (old) old = removed(old);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();

  return next;
}

function patch(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }

  // A list that is no part of the work keeps the user's choice, for as long as it offers it.
  const isKept = old.matches("[data-passing]") && [...fresh.options].some((o) => o.value === old.value);
  const { value, checked } = isKept ? old : fresh;

  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open" || old.getAttribute(name) === fresh.getAttribute(name)) continue;
    if (fresh.hasAttribute(name)) old.setAttribute(name, fresh.getAttribute(name));
    else old.removeAttribute(name);
  }
  patchChildren(old, fresh);

  const isBeingTyped = old === document.activeElement && old.matches("input");
  if (old.type === "checkbox") old.checked = checked;
  else if (old.matches("input, select") && !isBeingTyped) old.value = value;
}
