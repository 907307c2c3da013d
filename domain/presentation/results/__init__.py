"""Each result in words and tables, for both the window and the terminal. Nothing here needs Qt."""
