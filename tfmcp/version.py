"""The version, kept here so that an uninstalled checkout knows it too."""

__version__ = "0.2.0"
