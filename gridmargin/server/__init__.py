"""`gridmargin serve`: the pages, the HTTP API and the metrics, as a thin face on `gridmargin.Home`."""
