(function watch() {
  if (Date.now() > Date.parse(document.body.dataset.expires)) document.body.classList.add("expired");
  else setTimeout(watch, 30000);
})();
