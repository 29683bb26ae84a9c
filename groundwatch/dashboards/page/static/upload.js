// Files may be dropped anywhere on the page, and are sent as soon as they are chosen.
const chooser = () => document.querySelector("input[type=file]");

function send(input) {
  const { files, form } = input, bytes = [...files].reduce((sum, file) => sum + file.size, 0);
  input.setCustomValidity(files.length > form.dataset.files || bytes > form.dataset.bytes ? form.dataset.limits : "");
  if (!files.length || !form.reportValidity()) return;
  form.querySelector("progress").hidden = false;
  form.submit();
}

addEventListener("change", (event) => event.target === chooser() && send(chooser()));
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  chooser().files = event.dataTransfer.files;
  send(chooser());
});
addEventListener("pageshow", () => {  // after Back, the same file can be chosen again
  chooser().form.reset();
  chooser().form.querySelector("progress").hidden = true;
});
