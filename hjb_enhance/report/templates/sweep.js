// The sweep's slider and TV switch, which choose the picture, its command and its charts.
{
  const { original, steps } = JSON.parse(element("data").textContent);

  loadImage(original).then((image) => {
    const showStep = () => {
      const step = steps[element("alpha").value];
      const view = step[element("tv").checked ? "hjb+tv" : "hjb"];
      wipe.show([original, view.picture], sizeOf(image));
      showCommand(view.command);
      element("alpha-value").textContent = step.alpha;
      element("alpha").ariaValueText = step.alpha;
      element("finding").textContent = view.finding;
      element("histogram").setAttribute("points", view.histogram);
      element("model").hidden = !step.field;
      element("field").innerHTML = step.field ?? "";
    };
    element("alpha").addEventListener("input", showStep);
    element("tv").addEventListener("input", showStep);
    showStep();
  });

  const body = element("rows").tBodies[0];
  const rows = [...body.rows];
  makeSortable(rows, () => body.replaceChildren(...rows));
}
