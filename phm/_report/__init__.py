"""Reports: one HTML file that works offline, with the decision first and the evidence below."""
