// Plotly's toolbar saves in one format, and Streamlit can pass it no button of our own. So each
// camera button gets a twin, which switches the format for the length of one click.
if (!window.tfmcpSavesSvg) {
  window.tfmcpSavesSvg = true;
  document.addEventListener("pointerover", (event) => {
    const plot = event.target.closest?.(".js-plotly-plot");
    const camera = plot?.querySelector('.modebar-btn[data-title^="Download plot"]');
    if (!camera || plot.querySelector(".save-svg")) return;
    const twin = camera.cloneNode(false);
    twin.classList.add("save-svg");
    twin.dataset.title = "Download plot as an SVG";
    twin.setAttribute("aria-label", twin.dataset.title);
    twin.textContent = "SVG";
    twin.style.cssText = "font: 600 11px sans-serif; color: #848d99; width: auto";
    twin.addEventListener("click", () => {
      const usual = plot._context.toImageButtonOptions;
      plot._context.toImageButtonOptions = { ...usual, format: "svg", scale: 1 };
      camera.click();
      plot._context.toImageButtonOptions = usual;
    });
    camera.after(twin);
  });
}
