"""Drives the reference radio, and holds its pin and its line for the modem against the regions."""
