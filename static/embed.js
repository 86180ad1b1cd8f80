// For pages that frame textslice embeds: sizes each iframe to its content. Optional.

(() => {
  const TALLEST_PX = 30_000;

  const embeds = () =>
    [...document.querySelectorAll("iframe")].filter((frame) => /[?&]format=embed(&|#|$)/.test(frame.src));

  addEventListener("message", ({ data, origin, source }) => {
    if (data?.type !== "textslice:height" || !Number.isFinite(data.height)) return;
    // Only an embed's own document, still at the origin that it was given, may size it.
    const frame = embeds().find((frame) => frame.contentWindow === source && new URL(frame.src).origin === origin);
    if (!frame) return;
    frame.style.boxSizing = "content-box";
    frame.style.height = `${Math.min(Math.max(data.height, 40), TALLEST_PX)}px`;
  });

  // Embeds that loaded before this script have already spoken.
  for (const frame of embeds()) frame.contentWindow?.postMessage({ type: "textslice:measure" }, "*");
})();
