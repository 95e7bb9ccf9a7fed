{
  const element = (id) => document.getElementById(id);
  const steps = JSON.parse(element("steps").textContent);

  const showStep = () => {
    const step = steps[element("alpha").value];
    const view = step[element("tv").checked ? "hjb+tv" : "hjb"];
    element("alpha-value").textContent = step.alpha;
    element("alpha").setAttribute("aria-valuetext", step.alpha);
    element("after").src = view.picture;
    element("command").textContent = view.command;
    element("histogram").setAttribute("points", view.histogram);
    if (step.field) element("field").src = step.field;
  };
  const showWipe = () => element("stage").style.setProperty("--wipe", `${element("wipe").value}%`);

  element("alpha").addEventListener("input", showStep);
  element("tv").addEventListener("input", showStep);
  element("wipe").addEventListener("input", showWipe);
  showStep();
  showWipe();
}
