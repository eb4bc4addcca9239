// Streamlit throws a chart away whenever its numbers change, and the new one takes some frames to
// draw. A copy of the last drawing stands in for it meanwhile.
if (!window.tfmcpSteadyChart) {
  window.tfmcpSteadyChart = true;
  let copy = null;
  new MutationObserver(() => {
    const box = document.querySelector(".st-key-steady-chart");
    const drawing = box?.querySelector(".js-plotly-plot .svg-container:has(.trace)");
    if (!box || drawing) copy?.remove();
    if (!box) {
      copy = null;
    } else if (drawing) {
      copy = drawing.cloneNode(true);
      const top = drawing.getBoundingClientRect().top - box.getBoundingClientRect().top;
      const size = `width: ${drawing.offsetWidth}px; height: ${drawing.offsetHeight}px`;
      copy.style.cssText = `position: absolute; top: ${top}px; ${size}; pointer-events: none`;
      for (const layer of copy.querySelectorAll(".main-svg")) layer.style.position = "absolute";
      copy.querySelector(".modebar-container")?.remove();
    } else if (copy && !copy.isConnected) {
      box.append(copy);
    }
  }).observe(document.body, { childList: true, subtree: true });
}
