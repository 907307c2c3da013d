"""The results folder: choosing it, writing it and reading it back."""

from gaitlive.results.folder import TRIAL_FILE, check_folder, claim_folder
from gaitlive.results.reader import Results
from gaitlive.results.writer import ResultsWriter

__all__ = ["TRIAL_FILE", "Results", "ResultsWriter", "check_folder", "claim_folder"]
