// Draws each [data-plot] from the figure inside it. A point's customdata is where a click on it leads.
(async () => {
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };
  for (const element of document.querySelectorAll("[data-plot]")) {
    const figure = JSON.parse(element.querySelector("script").textContent);
    await Plotly.newPlot(element, figure.data, figure.layout, config);
    element.on("plotly_click", ({ points }) => {
      const link = points[0].customdata;
      if (!link) return;
      if (link.startsWith("#")) document.querySelector(link).closest("details").open = true;
      location.href = link;
    });
    // A pause after each plot keeps the page answering while a long report is drawn.
    await new Promise((resolve) => setTimeout(resolve));
  }
})();
