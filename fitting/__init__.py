"""Scripts that refit the parameters that gaitlive ships."""
