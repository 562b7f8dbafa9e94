"""Charts as Vega-Lite specifications, which a browser and vl-convert draw alike."""
