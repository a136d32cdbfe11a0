"""One reader for every log that has a frame a line: it finds the columns, whatever tool wrote them."""
