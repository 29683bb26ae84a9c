// Clicks on an image fill in the pixels of its two pins by turns.
for (const form of document.querySelectorAll(".placing")) {
  const image = form.querySelector("img"), marks = form.querySelectorAll(".sheet b"), pins = [...form.querySelectorAll("fieldset")];
  let next = 0;

  function mark() {
    pins.forEach(({ elements: { x_px, y_px } }, at) => {
      marks[at].hidden = !(x_px.value && y_px.value);
      Object.assign(marks[at].style, { left: `${100 * x_px.value / image.naturalWidth}%`, top: `${100 * y_px.value / image.naturalHeight}%` });
    });
  }

  image.addEventListener("click", (event) => {
    const box = image.getBoundingClientRect(), { x_px, y_px } = pins[next].elements;
    x_px.value = Math.round((event.clientX - box.left) * image.naturalWidth / box.width);
    y_px.value = Math.round((event.clientY - box.top) * image.naturalHeight / box.height);
    next = 1 - next;
    mark();
  });
  pins.forEach((pin, at) => pin.addEventListener("focusin", () => pin.elements.x_px.value || (next = at)));
  form.addEventListener("input", mark);
  image.addEventListener("load", mark);
  mark();
}
