// The command in its box, and the button that copies it.
const showCommand = (text) => {
  element("command").textContent = text;
  element("copy").textContent = "Copy";
};

element("copy").addEventListener("click", async () => {
  let copied = true;
  try {
    await navigator.clipboard.writeText(element("command").textContent);
  } catch {
    // A page served over plain HTTP may not use navigator.clipboard.
    getSelection().selectAllChildren(element("command"));
    copied = document.execCommand("copy");
  }
  element("copy").textContent = copied ? "Copied" : "Selected";
});
