"""The HTML report. The modules gather plain text and pictures; the templates escape them."""
