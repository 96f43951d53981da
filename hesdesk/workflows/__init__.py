"""Each job once, for the window, the commands and the API. A job returns its result with its notices."""
