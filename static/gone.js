// On the page for a file that is gone: the server has not seen the link's `#…`, whose passage may be in a rotated file.

const asked = new URLSearchParams(location.search);
if (location.hash.includes("passage") && !asked.has("fragment")) {
  const fragment = location.hash.slice(1).replaceAll("&", "%26");
  location.replace(`${location.search || "?"}${location.search && "&"}fragment=${fragment}${location.hash}`);
}
