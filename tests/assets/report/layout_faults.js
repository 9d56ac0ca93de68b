// Every piece of text that is cut off, leaves its cell or figure, or covers another, by its boxes on the page.
() => {
  const faults = [], boxes = [], slack = 1;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, text = node.data.trim();
    if (!text) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    for (const box of range.getClientRects()) {
      if (box.width < slack) continue;
      boxes.push({ box, node, text });
      if (box.left < 0 || box.right > document.documentElement.clientWidth) faults.push(`off the page: ${text}`);
      for (const holder of ["td, th", "figure, .key"].map((selector) => node.parentElement.closest(selector))) {
        const outer = holder?.getBoundingClientRect();
        if (outer && (box.left < outer.left - slack || box.right > outer.right + slack)) faults.push(`clipped: ${text}`);
      }
    }
  }
  boxes.sort((one, other) => one.box.top - other.box.top);
  boxes.forEach((one, position) => {
    for (let next = position + 1; next < boxes.length && boxes[next].box.top < one.box.bottom - slack; next++) {
      const other = boxes[next];
      const shared = Math.min(one.box.right, other.box.right) - Math.max(one.box.left, other.box.left);
      if (shared > slack && one.node !== other.node) faults.push(`overlap: ${one.text} | ${other.text}`);
    }
  });
  if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.push("the page scrolls sideways");
  return [...new Set(faults)];
}
