// Sorting the table of designs, and saving a design as a model file.
(() => {
  "use strict";
  const savable = JSON.parse(document.getElementById("savable").textContent);
  const words = new Intl.Collator("en", { numeric: true });

  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = heading.classList.contains("n")
      ? (a, b) => (a.dataset.v ?? Number.MAX_VALUE) - (b.dataset.v ?? Number.MAX_VALUE)
      : (a, b) => words.compare(a.textContent, b.textContent);
    const body = heading.closest("table").tBodies[0];
    const column = heading.cellIndex;
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  }

  // A time with parameters of its own keeps its shape, and is stretched to the new rate.
  function atRate(service, before, rate) {
    const { rate: oldRate, mean, ...shape } = service;
    if (oldRate !== undefined || mean !== undefined) return { rate, ...shape };
    const scaled = (value, factor) =>
      Array.isArray(value) ? value.map((each) => scaled(each, factor)) : value * factor;
    for (const key of ["samples", "min", "mode", "max"]) {
      if (key in shape) shape[key] = scaled(shape[key], before / rate);
    }
    if ("generator" in shape) shape.generator = scaled(shape.generator, rate / before);
    return shape;
  }

  function modelOf(number) {
    if (savable.models) return savable.models[number];
    const [capacities, rates] = savable.designs[number];
    const stations = savable.model.stations.map((station, i) => ({
      ...station,
      service: atRate(station.service, savable.rates[i], rates[i]),
      capacity: capacities[i],
    }));
    return { ...savable.model, stations };
  }

  // Any JSON value is YAML too, so names need no other quoting.
  function yaml({ stations, ...rest }) {
    const lines = (mapping) =>
      Object.entries(mapping).map(([key, value]) => `${key}: ${JSON.stringify(value)}`);
    const entries = stations.map((station) => `  - ${lines(station).join("\n    ")}`);
    return [...lines(rest), "stations:", ...entries, ""].join("\n");
  }

  function save(name, text) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/yaml" }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }

  const marked = document.querySelector(".designs .marked");
  if (marked) marked.closest(".scroll").scrollTop = marked.offsetTop - 200;

  document.addEventListener("click", ({ target }) => {
    const { design, file } = target.dataset ?? {};
    if (design) save(`design-${design}.yaml`, yaml(modelOf(design)));
    else if (file) save(file, target.closest("figure").querySelector("pre").textContent);
    else if (target.matches("th button")) sortBy(target.parentElement);
  });
})();
