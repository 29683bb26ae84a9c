// Someone stands at the well and waits for a message, so this page renews itself sooner than the others.
(async function () {
  for (;;) {
    await new Promise((resume) => setTimeout(resume, 3000));
    if (!document.hidden) await renew();
  }
})();
