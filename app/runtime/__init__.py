"""What every process needs: logging, errors as one line, and signals as a request to stop."""
