// A folder's search box, and the lines that it has found. Both work without this, but for regular expressions.

import { one } from "./dom.js";

const needle = one("#needle", HTMLInputElement);
const isRegex = one("#regex", HTMLInputElement);

document.documentElement.classList.add("live");

const form = one("#folder-search", HTMLFormElement);
const during = one("[name=during]", HTMLInputElement);

/** A search needs words or a span of time. */
function showNeed() {
  needle.required = !during.value.trim();
}
showNeed();
during.addEventListener("input", showNeed);

form.addEventListener("formdata", ({ formData }) => {
  // The address holds only what was chosen, since people copy it.
  const given = [...formData].filter(([name, value]) => name !== needle.name && value !== "" && !(name === "around" && value === "0"));
  for (const name of [...formData.keys()]) formData.delete(name);
  if (needle.value) formData.set(isRegex.checked ? "regex" : "find", needle.value);
  for (const [name, value] of given) formData.append(name, value);
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  needle.focus();
  needle.select();
});

// A line's number is its link, and a click on its text follows that, unless it was to select some.
addEventListener("click", ({ target, ctrlKey, metaKey }) => {
  const link = target instanceof Element && target.closest(".hits .text")?.previousElementSibling;
  if (!(link instanceof HTMLAnchorElement && link.href && getSelection()?.isCollapsed)) return;
  if (ctrlKey || metaKey) open(link.href, "_blank", "noopener");
  else link.click();
});
