"""The release. It stands apart so that no module need import the whole package for it."""

__version__ = "0.3.1"
