// A served page keeps itself current, and lets its reader acknowledge alerts.
const RENEW_MS = 60_000;
let touched = 0;
for (const kind of ["keydown", "pointerdown", "pointermove"]) addEventListener(kind, () => (touched = Date.now()));

// A page left open on a wall must not stay green when the server has gone.
setInterval(async () => {
  const reply = await fetch(location.href, { signal: AbortSignal.timeout(RENEW_MS / 2) }).catch(() => null);
  if (!reply?.ok) {
    document.getElementById("expired").textContent = "Unknown: the server does not answer, so this page is not current.";
    document.body.classList.add("expired");
  } else if (Date.now() - touched > RENEW_MS) location.reload();
}, RENEW_MS);

for (const form of document.querySelectorAll("form[data-action]")) {
  form.hidden = false;
  form.previousElementSibling.hidden = true;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    try {
      const reply = await fetch(form.dataset.action, {
        method: "POST",
        headers: { Authorization: `Bearer ${form.token.value}`, "Content-Type": "application/json" },
        body: JSON.stringify({ who: form.who.value }),
      });
      if (reply.ok) location.reload();
      else form.querySelector("output").textContent = (await reply.json()).detail;
    } catch {
      form.querySelector("output").textContent = "The request did not get through.";
    }
  });
}
