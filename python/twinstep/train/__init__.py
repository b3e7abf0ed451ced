"""Trains the LSTM that estimates roll and load transfer: `python -m twinstep.train --help`."""
