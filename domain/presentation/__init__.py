"""A trial as verdicts, tables and figures, for the window, the terminal and the report. It draws nothing."""
